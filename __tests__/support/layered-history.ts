// A controller, a service and a repository with random decorators, the transfers that go through
// them under faults, and the promises that the stored rows are then held against.
import * as kit from "wrapkit";
import { cached, invalidates } from "wrapkit/cache";
import { afterCommit, transactional } from "wrapkit/db";
import { exclusive, idempotent } from "wrapkit/locks";
import { sleep } from "./helpers.js";
import { abortsAfter, answerOf, awaiting } from "./layers.js";
import { randomFrom } from "./redis-history.js";

/** A row can make its COMMIT slow. `turn` is read and then written, so only a lock keeps it unique. */
export const SCHEMA = `
  create table legs (round int, id int, side text, turn int, commit_ms int);
  create function linger() returns trigger language plpgsql
    as $$ begin perform pg_sleep(new.commit_ms / 1000.0); return null; end $$;
  create constraint trigger linger after insert on legs initially deferred
    for each row execute function linger()`;

const PATIENT = { storeTimeout: "20s" };

/** The names of each method's decorators, outermost first. */
function shapeFrom(random) {
  const some = (...names) => names.filter(() => random(2));
  const [a, b] = random(2) ? [["transactional"], some("transactional")] : [[], ["transactional"]];
  return {
    controller: some("idempotent", "retry", random(2) ? "timeout" : "deadline", "awaiting"),
    service: [...some("exclusive", "invalidates", "retry", "awaiting", "timeout"), ...a],
    repository: [...some("invalidates", "retry", "timeout"), ...b],
    statement: some("retry", "timeout"),
  };
}

/** What goes wrong for one transfer. Each fault strikes only once. */
function transferFrom(random, id) {
  const rarely = (value) => (random(4) ? 0 : value);
  return {
    id,
    startsAt: random(40),
    leavesAt: rarely(10 + random(80)),
    commitTakes: rarely(70),
    faults: {
      stallInStatement: rarely(70),
      failInStatement: rarely(true),
      stallBeforeCommit: rarely(70),
      failAfterRepository: rarely(true),
      failAfterService: rarely(true),
    },
  };
}

async function strike({ faults }, name) {
  const fault = faults[name];
  faults[name] = 0;
  if (fault === true) throw new Error(name);
  if (fault) await sleep(fault);
}

/** One round. `parts` are the database, the cache's store, and a function that makes a lock store. */
export class Round {
  /** The answers that each transfer got. */
  answers = new Map();
  staleInHooks = [];

  constructor(seed, number, parts) {
    this.random = randomFrom(seed * 1000 + number);
    this.number = number;
    this.parts = parts;
    this.shape = shapeFrom(this.random);
    this.transfers = Array.from({ length: 5 }, (_, id) => transferFrom(this.random, id));
    const { db, cache } = parts;
    const read = async () =>
      (
        await db.current.query("select id from legs where round = $1 and side = 'to'", [number])
      ).rows
        .map(({ id }) => id)
        .sort();
    const entry = { name: `round ${number}`, tags: [`${number}`], ttl: "1h", store: cache };
    this.cachedIds = cached({ ...entry, ...PATIENT })(read);
  }

  has(name) {
    return Object.values(this.shape).flat().includes(name);
  }

  #decorators(method, store) {
    const { random, number, parts } = this;
    const lock = { name: `round ${number}`, store, ...PATIENT };
    const make = {
      idempotent: () => idempotent({ ...lock, key: (id) => id + 1, fingerprint: () => 0 }),
      exclusive: () => exclusive({ ...lock, wait: "20s" }),
      invalidates: () => invalidates({ tags: [`${number}`], store: parts.cache, ...PATIENT }),
      retry: () => kit.retry({ delay: 3, when: random(2) ? () => true : undefined }),
      timeout: () => kit.timeout(40 + random(40)),
      deadline: () => kit.timeout(40 + random(80), { cascade: true }),
      awaiting: () => awaiting,
      transactional: () => transactional(parts.db),
    };
    return kit.stack(...this.shape[method].map((name) => make[name]()));
  }

  /** One replica of the service. It has a lock store of its own, so replicas meet only on the servers. */
  #replica(store) {
    const { number, transfers, cachedIds, staleInHooks } = this;
    const { db } = this.parts;
    const [controller, service, repository, statement] = Object.keys(this.shape).map((method) =>
      this.#decorators(method, store),
    );
    class Bank {
      @controller async post(id, signal) {
        await this.transfer(id, signal);
        await strike(transfers[id], "failAfterService");
      }
      @service async transfer(id, signal) {
        await this.move(id, signal);
        await strike(transfers[id], "failAfterRepository");
      }
      @repository async move(id, _signal) {
        const { rows } = await db.current.query(
          "select coalesce(max(turn), 0) + 1 as turn from legs where round = $1",
          [number],
        );
        for (const side of ["from", "to"])
          // A caught timeout must not let the other half commit alone.
          await this.insert(id, side, rows[0].turn).catch((error) => {
            if (error.member !== "Bank.insert") throw error;
          });
        afterCommit(async () => (await cachedIds()).includes(id) || staleInHooks.push(id));
        await strike(transfers[id], "stallBeforeCommit");
      }
      @statement async insert(id, side, turn) {
        const values = [number, id, side, turn, side === "to" ? transfers[id].commitTakes : 0];
        await db.current.query("insert into legs values ($1, $2, $3, $4, $5)", values);
        await strike(transfers[id], "stallInStatement");
        await strike(transfers[id], "failInStatement");
      }
    }
    return new Bank();
  }

  /** Sends each transfer, and under `@idempotent` sends it twice more. */
  async play() {
    const replicas = [0, 1].map(() => this.#replica(this.parts.locks()));
    await this.cachedIds();
    await Promise.all(
      this.transfers.map(async ({ id, startsAt, leavesAt }) => {
        await sleep(startsAt);
        const signal = leavesAt ? abortsAfter(leavesAt) : undefined;
        const answers = [await answerOf(replicas[id % 2].post(id, signal))];
        for (const pause of this.has("idempotent") ? [0, 100] : []) {
          await sleep(pause);
          answers.push(await answerOf(replicas[(id + 1) % 2].post(id)));
        }
        this.answers.set(id, answers);
      }),
    );
  }

  /** The promises that are broken, given the round's rows. */
  async broken(legs) {
    const found = [];
    const check = (promise, holds) => holds || found.push(promise);
    for (const [id, answers] of this.answers) {
      const [from, to] = ["from", "to"].map(
        (side) => legs.filter((leg) => leg.id === id && leg.side === side).length,
      );
      check("at most once", from <= 1 && to <= 1);
      check("all or nothing", from === to);
      check("success means stored", to > 0 || !answers.includes("ok"));
    }
    const stored = legs.filter(({ side }) => side === "to");
    if (this.has("exclusive"))
      check("one holder", new Set(stored.map(({ turn }) => turn)).size === stored.length);
    if (this.has("invalidates")) {
      check("a hook reads its own write", this.staleInHooks.length === 0);
      check(
        "no stale entry",
        `${await this.cachedIds()}` === `${stored.map(({ id }) => id).sort()}`,
      );
    }
    return found;
  }
}
