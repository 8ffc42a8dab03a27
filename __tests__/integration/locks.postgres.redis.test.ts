import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "pg";
import { pgDatabase } from "wrapkit/db";
import { postgresLocks } from "wrapkit/locks";
import { startLink, startPostgres } from "../support/postgres.js";
import { eventually, host, startRedis } from "../support/redis.js";
import { randomFrom } from "../support/redis-history.js";
import { forkWorker } from "../support/workers.js";

const SEED = 20;
/** A holder renews after a quarter of this, so it keeps its lock through a stall of 1.5 s. */
const LEASE = 2000;
/** How many workers are killed while the 1,000 keys are sent. */
const KILLS = 3;

let redis, postgres, pool;
/** Three workers, or the promise of one that is starting in the place of a killed one. */
const fleet = [];
/** Workers for the places of killed ones. They start one by one, while the tests wait for leases. */
const spares = [];
const started = [];
/** For each run under a lock, the first and the last moment at which it believed in its lease. */
const spans = new Map();

/** A way to a server that can go silent in both directions, and later delivers all that it held. */
async function startValve(port) {
  const sockets = new Set();
  let isShut = false;
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on("data", (data) => to.write(data)).on("error", () => {});
      from.on("close", () => sockets.delete(from) && to.destroy());
      if (isShut) from.pause();
    }
  });
  await once(server.listen(0, host), "listening");
  return {
    port: server.address().port,
    shut(value) {
      isShut = value;
      for (const socket of sockets) socket[isShut ? "pause" : "resume"]();
    },
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((done) => server.close(done));
    },
  };
}

async function launch() {
  const valves = [await startValve(redis.port), await startValve(postgres.config.port)];
  const link = await startLink(postgres.config);
  const worker = await forkWorker("lock-worker.ts", {
    redisPort: valves[0].port,
    lockDatabase: { ...postgres.config, port: valves[1].port },
    orderDatabase: link.config,
  });
  worker.child.on("message", ({ belief }) => {
    if (!belief) return;
    const { id, key, at } = belief;
    spans.set(id, { key, from: spans.get(id)?.from ?? at, until: at });
  });
  started.push({
    ...worker,
    link,
    silence: (isSilent) => valves.forEach((valve) => valve.shut(isSilent)),
    freeze: (isFrozen) => worker.child.kill(isFrozen ? "SIGSTOP" : "SIGCONT"),
    stop: () => Promise.all([worker.kill(), ...[link, ...valves].map((each) => each.stop())]),
  });
  return started.at(-1);
}

function replace(place, worker) {
  worker.isReplaced = true;
  void worker.kill();
  fleet[place] = spares.shift();
}

const spansOf = (key) => [...spans.values()].filter((span) => span.key === key);
const holding = (call) => eventually(() => spans.has(call.id));

function overlaps(key) {
  const inOrder = spansOf(key).sort((a, b) => a.from - b.from);
  return inOrder.filter((span, index) => index > 0 && span.from <= inOrder[index - 1].until);
}

beforeAll(async () => {
  [redis, postgres] = await Promise.all([startRedis(), startPostgres()]);
  pool = new Pool(postgres.config);
  await pool.query(postgresLocks(pgDatabase(pool)).schema);
  // The key is not unique, so that only @idempotent keeps a second row out.
  await pool.query("create table orders (id serial, key text)");
  fleet.push(...(await Promise.all([launch(), launch(), launch()])));
  // Each store's test of a killed holder needs one too.
  while (spares.length < KILLS + 2) spares.push(Promise.resolve(spares.at(-1)).then(launch));
});

afterEach(async () => {
  for (const worker of await Promise.all(fleet)) {
    worker.freeze(false);
    worker.silence(false);
  }
});

afterAll(async () => {
  await Promise.allSettled([...fleet, ...spares]);
  await Promise.all(started.map((worker) => worker.stop()));
  await pool.end();
  await Promise.all([redis.stop(), postgres.stop()]);
});

describe.each(["Redis", "Postgres"])("@exclusive on %s", (store) => {
  const lockOf = (name) => {
    const key = `${name} on ${store}`;
    const hold = (worker, options) => worker.ask("hold", { store, key, lease: LEASE, ...options });
    return { key, hold };
  };

  test("a holder keeps the lock past its lease, and once it is killed another gets it", async () => {
    const [holder, rival] = await Promise.all(fleet);
    const { key, hold } = lockOf("killed");
    const first = hold(holder);
    await holding(first);
    const second = hold(rival, { beats: 3 });
    await eventually(() => spans.get(first.id).until - spans.get(first.id).from > 1.25 * LEASE);
    expect(spans.has(second.id)).toBe(false);

    replace(0, holder);
    expect(await Promise.all([first, second])).toEqual(["KILLED", "held"]);
    expect(overlaps(key)).toEqual([]);
    expect(spans.get(second.id).from - spans.get(first.id).until).toBeLessThan(4 * LEASE);
  });

  test("a holder that was frozen past its lease is told, and leaves the next one's lock alone", async () => {
    const [holder, rival, third] = await Promise.all(fleet);
    const { key, hold } = lockOf("frozen");
    const first = hold(holder);
    await holding(first);
    holder.freeze(true);
    const second = hold(rival, { lease: "30s" });
    await holding(second);

    holder.freeze(false);
    expect(await first).toBe("LOCK_LOST");
    expect(await holder.ask("drain")).toBe(true);
    expect(await hold(third, { wait: 0, beats: 1 })).toBe("LOCKED");
    await rival.ask("release", key);
    expect(await second).toBe("held");
    expect(await hold(holder, { wait: 0, beats: 1 })).toBe("held");
    expect(overlaps(key)).toEqual([]);
  });

  test("a holder whose store is silent stops before another starts, and its late requests do no harm", async () => {
    const [holder, rival, third] = await Promise.all(fleet);
    const { key, hold } = lockOf("silenced");
    const other = lockOf("asked for in silence");
    const first = hold(holder);
    await holding(first);
    holder.silence(true);
    const second = hold(rival, { lease: "30s" });
    const refused = other.hold(holder, { lease: "30s", storeTimeout: 300, beats: 1 });
    expect(await Promise.all([first, refused])).toEqual(["LOCK_LOST", "LOCK_STORE_FAILED"]);
    await holding(second);

    holder.silence(false);
    expect(await holder.ask("drain")).toBe(true);
    expect(await hold(third, { wait: 0, beats: 1 })).toBe("LOCKED");
    await rival.ask("release", key);
    expect(await second).toBe("held");
    expect(overlaps(key)).toEqual([]);
    // The refused request has reached the store by now. A lock left by it would outlast this wait.
    expect(await other.hold(third, { wait: "15s", beats: 1 })).toBe("held");
    expect(spans.has(refused.id)).toBe(false);
  });

  test("three processes that are frozen and silenced at random never overlap", async () => {
    const workers = await Promise.all(fleet);
    const { key, hold } = lockOf("contended");
    const pick = randomFrom(SEED);
    const calls = [];
    const results = new Set();
    let isOver = false;
    const loops = workers.map(async (worker, place) => {
      while (!isOver)
        results.add(await (calls[place] = hold(worker, { lease: 200, beats: 6, wait: 100 })));
    });
    try {
      // A fault can come just after its holder has finished, so the rounds go on until a lease is lost.
      for (let round = 0; round < 5 || (round < 30 && !results.has("LOCK_LOST")); round++) {
        const holder = await eventually(() => workers.find((_, at) => spans.has(calls[at].id)));
        const fault = pick(2) ? holder.freeze : holder.silence;
        fault(true);
        await sleep(100 + pick(300));
        fault(false);
        const runs = spansOf(key).length;
        await eventually(() => spansOf(key).length > runs);
      }
      await eventually(() => results.has("held"));
    } finally {
      isOver = true;
    }
    await Promise.all(loops);
    expect(overlaps(key)).toEqual([]);
    expect(results).toContain("LOCK_LOST");
    const known = ["held", "LOCKED", "LOCK_LOST", "LOCK_STORE_FAILED"];
    expect([...results].filter((result) => !known.includes(result))).toEqual([]);
  });
});

test("on Postgres, 1,000 keys sent three times, through kills and lost answers to COMMIT, leave 1,000 rows", async () => {
  const pick = randomFrom(SEED);
  const keys = Array.from({ length: 1000 }, (_, index) => `order-${index}`);
  // Most copies of a key are sent close together, so that they race. Some come much later.
  const sends = keys
    .flatMap((key, index) =>
      [0, pick(4), pick(200)].map((delay) => ({ key, turn: index + delay, place: pick(3) })),
    )
    .sort((a, b) => b.turn - a.turn);
  const faults = { kill: 0, lose: 0, cut: 0 };
  const failures = {};
  const answers = new Map(keys.map((key) => [key, []]));
  let commits = 0;

  const faultOf = (place, worker) => (text) => {
    if (!text.includes("COMMIT") || worker.isReplaced) return undefined;
    if (++commits % 270 === 0 && faults.kill < KILLS) {
      // The worker dies with this COMMIT on its way, and its other calls wherever they are.
      faults.kill++;
      replace(place, worker);
      return new Promise(() => {});
    }
    const fault = ["lose", "lose", "cut"][pick(50)];
    if (fault) faults[fault]++;
    return fault;
  };

  /** Sends one copy as a client would: again after each failure, until it has an answer. */
  async function deliver({ key, place }) {
    for (let attempt = 0; attempt < 2000; attempt++) {
      const worker = await fleet[place];
      worker.link.fault = faultOf(place, worker);
      const result = await worker.ask("place", key);
      if (typeof result === "number") return answers.get(key).push(result);
      failures[result] = (failures[result] ?? 0) + 1;
      await sleep(10);
    }
    throw new Error(`${key} got no answer: ${JSON.stringify(failures)}`);
  }

  await Promise.all(
    Array.from({ length: 12 }, async () => {
      while (sends.length > 0) await deliver(sends.pop());
    }),
  );

  const { rows } = await pool.query("select id, key from orders");
  expect(rows).toHaveLength(1000);
  expect(answers).toEqual(new Map(rows.map(({ id, key }) => [key, [id, id, id]])));
  expect(faults.kill).toBe(KILLS);
  expect(Math.min(faults.lose, faults.cut)).toBeGreaterThan(10);
  expect(Object.keys(failures).sort()).toEqual(["COMMIT_UNKNOWN", "KILLED", "LOCKED"]);
  const unfinished = "select 1 from wrapkit_locks where fingerprint <> '' and result is null";
  expect((await pool.query(unfinished)).rows).toEqual([]);
}, 180_000);
