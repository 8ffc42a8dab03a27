import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { afterCommit, outsideTransaction, transactional } from "../../dist/node/db.js";
import { startLink, startPostgres } from "../support/postgres.js";
import { blocks, load, manual, runBlock, typeErrors } from "./support/driver-blocks.js";
import { drivers, prismaStandIn, types } from "./support/drivers.js";
import { circuitBreaker, drain, retry } from "./support/wrapkit.js";

test("every block compiles with the driver's types, and a misspelt isolation level does not", () => {
  assert.deepEqual(Object.keys(blocks), Object.keys(types));
  assert.equal(manual.match(/^```ts driver$/gm).length, Object.keys(types).length);
  const modules = Object.entries(types).map(([name, [handle, right, misspelt]]) => [
    `${name}-block.ts`,
    `declare const url: string;
    ${blocks[name]}
    import { transactional } from "wrapkit/db";
    type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false;
    true satisfies Same<typeof db.current, ${handle}>;
    await db.run((handle) => true satisfies Same<typeof handle, ${handle}>, { options: ${right} });
    // @ts-expect-error
    await db.run(() => {}, { options: ${misspelt} });
    class Service {
      db = db;
      @transactional(db, { options: ${right} })
      async right() {}
      @transactional((self) => self.db, { options: ${right} })
      async injected() {}
      // @ts-expect-error
      @transactional(db, { options: ${misspelt} })
      async misspelt() {}
      // @ts-expect-error
      @transactional((self) => self.db, { options: ${misspelt} })
      async injectedAndMisspelt() {}
    }`,
  ]);
  assert.deepEqual(typeErrors({ ...prismaStandIn, ...Object.fromEntries(modules) }), []);
});

const { serviceOf } = await load(`
  export const serviceOf = ([first, second, third], body) =>
    new (class Service {
      @first @second @third async call(...args) { return body(...args); }
    })();
`);

const TABLE = `
  drop table if exists items;
  create table items (name text primary key, code int unique deferrable initially deferred)`;
const COMMIT = /\bcommit\b/i;

function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

const failureOf = (promise) =>
  promise.then(
    () => assert.fail("The call resolved."),
    (error) => error,
  );

async function eventually(read, expected, what) {
  const deadline = Date.now() + 15_000;
  while ((await read()) !== expected && Date.now() < deadline) await sleep(5);
  assert.equal(await read(), expected, what);
}

/**
 * A method under `@retry`, a breaker and `@transactional`. It counts its attempts and its hooks.
 * The breaker opens after `failures`, and then ends the retries too.
 */
function methodOn(db, body, { options, failures = 1 } = {}) {
  const counts = { attempts: 0, hooks: 0 };
  const decorators = [
    retry({ attempts: 3, delay: 0 }),
    circuitBreaker({ failures }),
    transactional(db, { options }),
  ];
  const service = serviceOf(decorators, (...args) => {
    afterCommit(() => counts.hooks++);
    return body(++counts.attempts, ...args);
  });
  return {
    call: (...args) => service.call(...args),
    seen: () => ({ ...counts, breaker: circuitBreaker.of(service, "call").state }),
  };
}

async function checkQuery(db) {
  const query = (strings, ...values) => db.adapter.query(db.current, strings, ...values);
  const name = "it's $1, ? and :name";
  const rowsOf = async (result) => {
    assert.ok(Array.isArray(await result));
    return [...(await result)];
  };
  await db.run(async () => {
    assert.deepEqual(
      await rowsOf(query`insert into items values (${name}, ${1}) returning name, code`),
      [{ name, code: 1 }],
    );
    assert.deepEqual(
      await rowsOf(query`update items set code = ${2} where name = ${name} returning code`),
      [{ code: 2 }],
    );
    assert.deepEqual(await rowsOf(query`delete from items where code = ${3} returning code`), []);
    assert.deepEqual(await rowsOf(query`update items set code = ${null}`), []);
  });
  assert.deepEqual(await rowsOf(query`select code from items where name = ${name}`), [
    { code: null },
  ]);
}

describe("on PostgreSQL", () => {
  let server, link, admin;
  let runs = 0;
  before(async () => {
    server = await startPostgres();
    link = await startLink(server.config);
    admin = new pg.Pool(server.config);
  });
  after(async () => {
    await admin.end();
    await link.stop();
    await server.stop();
  });

  const ask = async (text) => (await admin.query(text)).rows;
  const stored = async () =>
    (await ask("select name from items order by name")).map(({ name }) => name);
  const sessions = (condition) =>
    `from pg_stat_activity where application_name like 'subject%' and ${condition}`;
  const count = async (condition) => (await ask(`select ${sessions(condition)}`)).length;
  const kill = (condition = "true") =>
    ask(`select pg_terminate_backend(pid, 5000) ${sessions(condition)}`);

  for (const [name, driver] of Object.entries(drivers)) {
    const { serializable, sqlState } = driver;

    /** A test with an empty table and a pool of its own, which must be whole and working afterwards. */
    const scenario = (title, body) =>
      test(`${name}: ${title}`, { timeout: 60_000 }, async (t) => {
        // Drivers print the connections that they lose.
        for (const level of ["log", "warn", "error"]) t.mock.method(console, level, () => {});
        await admin.query(TABLE);
        const { host, port, user, database } = link.config;
        const constants = await runBlock(
          name,
          `postgres://${user}@${host}:${port}/${database}?application_name=subject${++runs}`,
        );
        const { db } = constants;
        const rows = (text, handle = db.current) => driver.rows(handle, text, constants);
        const insert = (item, code = null) => rows(`insert into items values ('${item}', ${code})`);
        const busy = () => driver.busy(constants);
        const method = (work, settings) => methodOn(db, work, settings);
        try {
          await body({ db, rows, insert, busy, method });
          assert.equal(await drain({ timeout: 15_000 }), true);
          await eventually(busy, 0, "A connection is still lent out.");
          await eventually(() => count("xact_start is not null"), 0, "A transaction is open.");
          assert.equal((await db.run(async () => rows("select 1 as one")))[0].one, 1);
        } finally {
          link.fault = () => undefined;
          // A pool with a leaked connection never closes, and its locks would fail the next test.
          await Promise.race([driver.close(constants), sleep(2000, null, { ref: false })]);
          await ask(`select pg_terminate_backend(pid) ${sessions("xact_start is not null")}`);
        }
      });

    scenario("a commit stores, and then runs hooks", async ({ rows, insert, busy, method }) => {
      let inHook;
      const { call, seen } = method(
        async () => {
          await insert("a");
          assert.deepEqual(await stored(), []);
          afterCommit(async () => (inHook = [busy(), await stored()]));
          return (await rows("select current_setting('transaction_isolation') as level"))[0].level;
        },
        { options: serializable },
      );
      assert.equal(await call(), "serializable");
      assert.deepEqual(inHook, [0, ["a"]]);
      assert.deepEqual(seen(), { attempts: 1, hooks: 1, breaker: "closed" });
    });

    for (const thrown of [new Error("failed"), undefined]) {
      scenario(`a throw of ${thrown} rolls back`, async ({ insert, method }) => {
        const work = async () => {
          await insert("a");
          throw thrown;
        };
        const { call, seen } = method(work, { failures: 3 });
        assert.equal(await failureOf(call()), thrown);
        assert.deepEqual(await stored(), []);
        assert.deepEqual(seen(), { attempts: 3, hooks: 0, breaker: "open" });
      });
    }

    scenario("a caught failure is no success", async ({ insert, method }) => {
      const work = async () => {
        await insert("a");
        await insert("a").catch(() => {});
      };
      const { call, seen } = method(work, { failures: 3 });
      const { code, cause } = await failureOf(call());
      const [first, breaker] = driver.knowsCaughtFailure
        ? ["23505", "closed"]
        : [undefined, "open"];
      assert.deepEqual([code, cause && sqlState(cause)], ["ROLLED_BACK", first]);
      assert.deepEqual(await stored(), []);
      assert.deepEqual(seen(), { attempts: 3, hooks: 0, breaker });
    });

    scenario("a conflict is tried again", async ({ rows, insert, method }) => {
      await ask("insert into items values ('a', 0)");
      const codes = [];
      const work = async (attempt) => {
        await insert(`attempt ${attempt}`);
        if (attempt === 1) await ask("update items set code = code + 1");
        await rows("update items set code = code + 10 where name = 'a'").catch((error) => {
          codes.push(sqlState(error));
          throw error;
        });
      };
      const { call, seen } = method(work, { options: serializable });
      await call();
      assert.deepEqual(codes, ["40001"]);
      assert.deepEqual(await ask("select * from items order by name"), [
        { name: "a", code: 11 },
        { name: "attempt 2", code: null },
      ]);
      assert.deepEqual(seen(), { attempts: 2, hooks: 1, breaker: "closed" });
    });

    scenario("a conflict at COMMIT is tried again", async ({ rows, insert, method }) => {
      const rival = await admin.connect();
      const commits = [];
      link.fault = (text) => void (COMMIT.test(text) && commits.push(text));
      // Each reads what the other writes, and the rival commits first.
      const work = async (attempt) => {
        await rows("select * from items");
        await insert(`attempt ${attempt}`);
        if (attempt > 1) return;
        await rival.query(`begin isolation level serializable;
          select * from items; insert into items values ('rival'); commit`);
      };
      const { call, seen } = method(work, { options: serializable });
      await call().finally(() => rival.release());
      assert.equal(commits.length, 2);
      assert.deepEqual(await stored(), ["attempt 2", "rival"]);
      assert.deepEqual(seen(), { attempts: 2, hooks: 1, breaker: "closed" });
    });

    scenario("the loser of a deadlock is tried again", async ({ rows, method }) => {
      await ask("insert into items values ('a', 0), ('b', 100)");
      const holds = { a: gate(), b: gate() };
      const won = gate();
      const codes = [];
      const raise = (item) => rows(`update items set code = code + 1 where name = '${item}'`);
      const { call, seen } = method(async (attempt, first, second) => {
        // Without this wait, the loser could take its row back and deadlock again.
        if (attempt > 2) await won;
        await raise(first);
        holds[first].open();
        await holds[second];
        await raise(second).catch((error) => {
          codes.push(sqlState(error));
          throw error;
        });
        won.open();
      });
      await Promise.all([call("a", "b"), call("b", "a")]);
      assert.deepEqual(codes, ["40P01"]);
      assert.deepEqual(await ask("select code from items order by name"), [
        { code: 2 },
        { code: 102 },
      ]);
      assert.deepEqual(seen(), { attempts: 3, hooks: 2, breaker: "closed" });
    });

    for (const [kind, second] of Object.entries({ a: "a", "a deferred": "b" })) {
      scenario(`${kind} constraint is the driver's error`, async ({ insert, method }) => {
        const { call, seen } = method(async () => {
          await insert("a", 1);
          await insert(second, 1);
        });
        assert.equal(sqlState(await failureOf(call())), "23505");
        assert.deepEqual(await stored(), []);
        assert.deepEqual(seen(), { attempts: 3, hooks: 0, breaker: "closed" });
      });
    }

    const losses = {
      "killed in a statement": ({ rows }) => rows("select pg_terminate_backend(pg_backend_pid())"),
      "killed between statements": async ({ rows }) => {
        await kill("xact_start is not null");
        await rows("select 2");
      },
      "cut in a statement": ({ rows }) => {
        link.once(/select 2/, "cut");
        return rows("select 2");
      },
      "killed in a statement whose failure is caught": ({ rows }) =>
        rows("select pg_terminate_backend(pg_backend_pid())").catch(() => {}),
    };
    for (const [how, lose] of Object.entries(losses)) {
      scenario(`a connection ${how} is tried again, and counts`, async (it) => {
        const work = async (attempt) => {
          await it.insert(`attempt ${attempt}`);
          if (attempt === 1) await lose(it);
        };
        const guarded = it.method(work);
        await failureOf(guarded.call());
        assert.deepEqual(await stored(), []);
        assert.deepEqual(guarded.seen(), { attempts: 1, hooks: 0, breaker: "open" });

        // A pool may lend the dead connection once more, which uses up one of the three attempts.
        await eventually(() => it.db.run(() => true).catch(() => false), true);
        const retried = it.method(work, { failures: 3 });
        await retried.call();
        assert.deepEqual(await stored(), ["attempt 2"]);
        assert.deepEqual(retried.seen(), { attempts: 2, hooks: 1, breaker: "closed" });
      });
    }

    scenario("a connection cut at BEGIN is tried again", async ({ insert, method }) => {
      const cut = link.once(/\b(begin|start transaction)\b/i, "cut");
      const { call, seen } = method(() => insert("a"), { failures: 3 });
      await Promise.all([cut, call()]);
      assert.deepEqual(await stored(), ["a"]);
      const attempts = driver.runsAfterFailedBegin ? 2 : 1;
      assert.deepEqual(seen(), { attempts, hooks: 1, breaker: "closed" });
    });

    scenario("an idle connection that is killed ends no process", async ({ db, insert }) => {
      await db.run(() => insert("a"));
      await kill();
      await eventually(() => db.run(() => true).catch(() => false), true);
    });

    for (const [fault, what, expected] of [
      ["lose", "a lost answer to COMMIT", ["a"]],
      ["cut", "a COMMIT that never arrives", []],
    ]) {
      scenario(`${what} is unknown, and is not tried again`, async ({ insert, method }) => {
        const work = async () => {
          await insert("a");
          link.once(COMMIT, fault);
        };
        const retried = method(work, { failures: 3 });
        assert.equal((await failureOf(retried.call())).code, "COMMIT_UNKNOWN");
        assert.deepEqual(await stored(), expected);
        assert.deepEqual(retried.seen(), { attempts: 1, hooks: 0, breaker: "closed" });

        await ask("delete from items");
        const guarded = method(work);
        assert.equal((await failureOf(guarded.call())).code, "COMMIT_UNKNOWN");
        assert.deepEqual(guarded.seen(), { attempts: 1, hooks: 0, breaker: "open" });
      });
    }

    scenario("an abort before COMMIT rolls back", async ({ insert, busy, method }) => {
      const controller = new AbortController();
      const finish = gate();
      const { call, seen } = method(async () => {
        await insert("a");
        controller.abort();
        await finish;
      });
      assert.equal(await failureOf(call(controller.signal)), controller.signal.reason);
      await eventually(busy, 0, "The rollback waits for the method.");
      finish.open();
      await drain({ timeout: 15_000 });
      assert.deepEqual(await stored(), []);
      assert.deepEqual(seen(), { attempts: 1, hooks: 0, breaker: "closed" });
    });

    // A caller who hangs up says nothing of the database's health, and a timeout does.
    for (const [kind, breaker] of Object.entries({ AbortError: "closed", TimeoutError: "open" })) {
      scenario(`a signal's ${kind} during COMMIT is unknown`, async ({ insert, method }) => {
        const controller = new AbortController();
        const answer = gate();
        link.once(COMMIT, answer).then(() => controller.abort(new DOMException("stop", kind)));
        const { call, seen } = method(() => insert("a"));
        const error = await failureOf(call(controller.signal));
        answer.open();
        await drain({ timeout: 15_000 });
        assert.deepEqual([error.code, error.cause], ["COMMIT_UNKNOWN", controller.signal.reason]);
        assert.deepEqual(await stored(), ["a"]);
        assert.deepEqual(seen(), { attempts: 1, hooks: 0, breaker });
      });
    }

    if (driver.lazy) {
      scenario("a builder that is returned runs inside the transaction", async ({ db, method }) => {
        await method(() => driver.lazy(db.current)).call();
        assert.deepEqual(await stored(), ["a"]);
        // A builder that ran outside the transaction would store its row without the COMMIT.
        await ask("delete from items");
        link.once(COMMIT, "cut");
        assert.equal((await failureOf(db.run(driver.lazy))).code, "COMMIT_UNKNOWN");
        assert.deepEqual(await stored(), []);
      });
    }

    scenario("work that outlives its transaction is refused", async ({ db, rows, insert }) => {
      const ended = gate();
      let handle, late, outside;
      await db.run(() => {
        handle = db.current;
        const uses = [() => insert("late"), () => db.run(() => {}), () => afterCommit(() => {})];
        late = uses.map((use) => failureOf(ended.then(use)));
        outside = outsideTransaction(() => ended.then(() => insert("outside")));
      });
      ended.open();
      for (const { code } of await Promise.all(late)) assert.equal(code, "TRANSACTION_ENDED");
      await outside;
      assert.deepEqual(await stored(), ["outside"]);
      // The manual warns of each driver whose old handle runs.
      const [{ status }] = await Promise.allSettled([(async () => rows("select 1", handle))()]);
      assert.equal(status, driver.oldHandleRuns ? "fulfilled" : "rejected");
    });

    // pgDatabase's `query` is wrapkit's own, and no line of the manual.
    if (name !== "pg") scenario("query binds values, and gives rows", ({ db }) => checkQuery(db));

    for (const [what, fail] of Object.entries({
      "a constraint": ({ insert }) => insert("a"),
      "a syntax error": ({ rows }) => rows("selec 1"),
      "a killed connection": losses["killed in a statement"],
      "a connection that was killed earlier": losses["killed between statements"],
      "a cut connection": losses["cut in a statement"],
    })) {
      scenario(`an inner @retry passes ${what} straight up`, async (it) => {
        const thrown = [];
        const inner = retry({ attempts: 3, delay: 0 })(async () => {
          try {
            await fail(it);
          } catch (error) {
            thrown.push(error);
            throw error;
          }
        });
        const error = await failureOf(it.db.run(() => it.insert("a").then(() => inner())));
        await drain({ timeout: 15_000 });
        assert.equal(thrown.length, 1, thrown.join("\n"));
        if (driver.rejectsEarly && what.includes("connection"))
          assert.match(error.code, /^(57P01|CONNECTION_CLOSED|ECONNRESET|EPIPE)$/);
        else assert.equal(error, thrown[0]);
        assert.deepEqual(await stored(), []);
      });
    }

    scenario("callers who queue for a connection keep their context", async (it) => {
      const request = new AsyncLocalStorage();
      // No driver's default pool has more than ten connections.
      const callers = Array.from({ length: 24 }, (_, index) => index);
      const inHooks = [];
      const { call, seen } = it.method(async (_, caller) => {
        const atStart = request.getStore();
        await it.insert(caller);
        afterCommit(() => (inHooks[caller] = request.getStore()));
        return [atStart, request.getStore()];
      });
      const results = await Promise.all(callers.map((each) => request.run(each, call, each)));
      assert.deepEqual(
        results,
        callers.map((each) => [each, each]),
      );
      assert.deepEqual(inHooks, callers);
      assert.equal((await stored()).length, callers.length);
      assert.deepEqual(seen(), { attempts: 24, hooks: 24, breaker: "closed" });
    });
  }
});

test("PGlite: a rollback, a caught failure, a deferred constraint and query", async (t) => {
  const { db, lite } = await runBlock("PGlite");
  t.after(() => lite.close());
  await lite.exec(TABLE);
  const insert = (name) => db.current.sql`insert into items values (${name}, 1)`;
  const codeOf = async (next) => (await failureOf(db.run(() => insert("a").then(next)))).code;
  assert.equal(await codeOf(() => Promise.reject({ code: "mine" })), "mine");
  assert.equal(await codeOf(() => insert("a").catch(() => {})), "ROLLED_BACK");
  assert.equal(await codeOf(() => insert("b")), "23505");
  assert.deepEqual((await lite.query("select * from items")).rows, []);
  await checkQuery(db);
});
