import * as kit from "wrapkit";
import {
  afterCommit,
  database,
  outsideTransaction,
  pgDatabase,
  transactional,
  TransactionError,
} from "wrapkit/db";
import { deferred, never } from "../../support/helpers.js";
import { eventually } from "../../support/redis.js";
import { adapters, codeOf, usePostgres } from "./setup.js";

const { retry, stack, timeout } = kit;
const pg = usePostgres();
const turn = () => new Promise(setImmediate);

/** The length of a `@timeout` that runs out only by `expire()`, and so at a known step of the work. */
const BY_HAND = 654_321;
let timers;
beforeEach(() => void (timers = jest.spyOn(globalThis, "setTimeout").mock));

/** Fires the newest timer of that length, in a task of its own. Fake timers would take over the pool's too. */
async function expire() {
  await turn();
  const index = timers.calls.findLastIndex(([, ms]) => ms === BY_HAND);
  clearTimeout(timers.results[index].value);
  timers.calls[index][0]();
}

/** Work that is still running when its time is up. */
const overrunning = (rest) => () => (void expire(), rest.promise);

describe.each(Object.entries(adapters))("%s", (_name, make) => {
  let db;
  beforeEach(() => void (db = make(pg.pool)));
  const insert = (name, code) =>
    db.current.query("insert into items values ($1, $2)", [name, code]);
  const inTransaction = (work, options) => transactional(db, { options })(work);
  const serializable = { isolation: "serializable" };

  test("methods of an instance commit together, and nobody sees their rows before", async () => {
    class Orders {
      db = db;
      @transactional((self) => self.db) async add(name) {
        await insert(name);
        return this.db.current;
      }
      @transactional((self) => self.db) async place() {
        return [await this.add("a"), await this.add("b"), await pg.stored()];
      }
    }
    const [first, second, seen] = await new Orders().place();
    expect([first === second, first === pg.pool, db.current === pg.pool]).toEqual([
      true,
      false,
      true,
    ]);
    expect([seen, await pg.stored()]).toEqual([[], ["a", "b"]]);
  });

  test.each([new Error("no"), undefined, "text"])(
    "a throw of %p rolls back, and is rethrown as it is",
    async (thrown) => {
      await expect(db.run(() => insert("a").then(() => Promise.reject(thrown)))).rejects.toBe(
        thrown,
      );
      expect(await pg.stored()).toEqual([]);
    },
  );

  test("options reach the server, and only a call with none or the same joins", async () => {
    const level = async () =>
      (await db.current.query("show transaction_isolation")).rows[0].transaction_isolation;
    const join = (options) => db.run(level, { options }).catch((error) => error.name);
    const others = [
      undefined,
      {},
      { ...serializable, readOnly: undefined },
      { isolation: "read committed" },
    ];
    const levels = await db.run(
      async () => {
        const seen = [];
        for (const options of others) seen.push(await join(options));
        return seen;
      },
      { options: serializable },
    );
    expect(levels).toEqual(["serializable", "serializable", "serializable", "TypeError"]);
  });

  test("a joined call that failed dooms the whole, even if it was caught", async () => {
    const cause = new Error("inner");
    const outer = db.run(async () => {
      await insert("a");
      await db.run(() => Promise.reject(cause)).catch(() => {});
    });
    await expect(outer).rejects.toMatchObject({
      name: "TransactionError",
      code: "ROLLED_BACK",
      cause,
    });
    expect(await pg.stored()).toEqual([]);
  });

  test("a joined call that is still running dooms the whole, and is no success itself", async () => {
    const rest = deferred();
    let inner;
    const outer = db.run(async () => {
      await insert("a");
      inner = codeOf(db.run(() => rest.promise));
    });
    expect(await codeOf(outer)).toBe("ROLLED_BACK");
    rest.resolve();
    expect([await inner, await pg.stored()]).toEqual(["TRANSACTION_ENDED", []]);
  });

  test("half-done work that a fallback hides is not committed", async () => {
    const rest = deferred();
    const policy = stack(
      transactional(db),
      kit.fallback(() => "fine"),
      timeout(BY_HAND),
    );
    expect(await codeOf(policy(() => insert("a").then(overrunning(rest)))())).toBe("ROLLED_BACK");
    rest.resolve();
    expect(await pg.stored()).toEqual([]);
  });

  test("a caught failure of a statement is no success", async () => {
    const hook = jest.fn();
    const error = await db
      .run(async () => {
        await insert("a");
        afterCommit(hook);
        await db.current.query("select 1/0").catch(() => {});
      })
      .catch((error) => error);
    expect(error).toBeInstanceOf(TransactionError);
    expect([error.code, error.cause?.code]).toEqual([
      "ROLLED_BACK",
      make === pgDatabase ? "22012" : undefined,
    ]);
    expect([await pg.stored(), hook.mock.calls]).toEqual([[], []]);
  });

  test("a lazy query that the work returns starts inside the transaction", async () => {
    const lazy = { then: (resolve) => resolve(db.current === pg.pool) };
    expect([await db.run(() => lazy), await inTransaction(() => lazy)()]).toEqual([false, false]);
  });

  test("work that outlives its transaction can use nothing of it, except from outside", async () => {
    const over = deferred();
    const uses = [
      () => insert("late"),
      () => db.run(() => {}),
      () => inTransaction(async () => {})(),
      () => afterCommit(() => {}),
      () => outsideTransaction(() => db.run(() => insert("outside"))),
    ];
    const late = await db.run(() => uses.map((use) => codeOf(over.promise.then(use))));
    over.resolve();
    expect(await Promise.all(late)).toEqual([...Array(4).fill("TRANSACTION_ENDED"), "resolved"]);
    expect(await pg.stored()).toEqual(["outside"]);
  });

  describe.each([
    ["the caller", (work) => inTransaction(work)],
    ["the caller, through a timeout", (work) => timeout("1m")(inTransaction(work))],
  ])("an abort by %s", (_, decorate) => {
    let controller;
    beforeEach(() => void (controller = new AbortController()));
    const call = (work) => decorate(work)(controller.signal);

    test("before the call takes no connection", async () => {
      controller.abort("gone");
      expect([await codeOf(call(never)), pg.pool.totalCount]).toEqual(["gone", 0]);
    });

    test("while it waits for a connection never runs the method", async () => {
      const work = jest.fn();
      const outcome = codeOf(call(work));
      controller.abort("gone");
      expect([await outcome, await kit.drain(), work.mock.calls]).toEqual(["gone", true, []]);
    });

    test("before COMMIT rejects at once, and rolls back", async () => {
      const rest = deferred();
      let late;
      const outcome = call(async () => {
        await insert("a");
        controller.abort("gone");
        late = await codeOf(rest.promise.then(() => insert("b")));
      });
      expect(await codeOf(outcome)).toBe("gone");
      rest.resolve();
      await kit.drain();
      expect([late, await pg.stored()]).toEqual(["TRANSACTION_ENDED", []]);
    });

    test("during COMMIT is unknown, and runs no hook", async () => {
      const [answer, hook] = [deferred(), jest.fn()];
      pg.link.once(/COMMIT/, answer.promise).then(() => controller.abort("gone"));
      const outcome = call(() => insert("a").then(() => afterCommit(hook)));
      await expect(outcome).rejects.toMatchObject({ code: "COMMIT_UNKNOWN", cause: "gone" });
      answer.resolve();
      await kit.drain();
      expect([await pg.stored(), hook.mock.calls]).toEqual([["a"], []]);
    });

    test("after COMMIT gives the result, and the hooks go on", async () => {
      const [slow, second] = [deferred(), jest.fn()];
      const outcome = call(async () => {
        afterCommit(() => (controller.abort(), slow.promise));
        afterCommit(second);
        return "result";
      });
      expect(await outcome).toBe("result");
      slow.resolve();
      await kit.drain();
      expect(second).toHaveBeenCalledTimes(1);
    });
  });

  const awaitsFirst = kit.defineDecorator(
    "awaitsFirst",
    (fn) =>
      async (...args) =>
        fn(...(await args)),
  );
  const foreign = (method, _name, descriptor) => {
    const inner = descriptor?.value ?? method;
    const value = async (...args) => inner(...(await args));
    return descriptor ? { ...descriptor, value } : value;
  };

  describe.each([
    ["nothing", stack()],
    ["a user's decorator that awaits", awaitsFirst],
    ["another library's that awaits", foreign],
  ])("under @retry and @timeout, with %s in between,", (_, between) => {
    function service(work, { after = () => {}, ...options } = {}) {
      class Service {
        @retry({ delay: 1, when: () => true, ...options })
        @timeout(BY_HAND)
        @kit.after(after)
        @between
        @transactional(db)
        async run() {
          await insert("a");
          return work();
        }
      }
      return new Service();
    }

    test("a lost answer to COMMIT is applied once", async () => {
      pg.link.once(/COMMIT/, "lose");
      expect([await codeOf(service(() => {}).run()), await pg.stored()]).toEqual([
        "COMMIT_UNKNOWN",
        ["a"],
      ]);
    });

    test("a slow COMMIT is unknown, and applied once", async () => {
      const answer = deferred();
      pg.link.once(/COMMIT/, answer.promise);
      void eventually(async () => (await pg.stored()).length > 0).then(expire);
      expect([await codeOf(service(() => {}).run()), await pg.stored()]).toEqual([
        "COMMIT_UNKNOWN",
        ["a"],
      ]);
      answer.resolve();
    });

    test("nothing that fails after the commit runs it again", async () => {
      expect(await codeOf(service(() => {}, { after: () => Promise.reject("after") }).run())).toBe(
        "after",
      );
      expect(await service(() => "unwanted", { until: () => false }).run()).toBe("unwanted");
      expect(await pg.stored()).toEqual(["a", "a"]);
    });

    test("an attempt that timed out is rolled back, though its work goes on", async () => {
      const rest = deferred();
      const work = jest.fn().mockImplementationOnce(overrunning(rest));
      await service(work).run();
      rest.resolve();
      await kit.drain();
      expect([work.mock.calls.length, await pg.stored()]).toEqual([2, ["a"]]);
    });
  });

  test("a decorator that hangs after the commit is still timed out, and not retried", async () => {
    const rest = deferred();
    const policy = stack(
      retry,
      timeout(BY_HAND),
      // After a commit, @timeout waits as long again for the transaction's own answer.
      kit.after(() => (void expire().then(expire), rest.promise)),
      transactional(db),
    );
    expect([await codeOf(policy(async () => insert("a"))()), await pg.stored()]).toEqual([
      "TIMEOUT",
      ["a"],
    ]);
    rest.resolve();
  });

  test("a timeout below does not wait for the statement that ROLLBACK queues behind", async () => {
    const blocker = await pg.admin.connect();
    await blocker.query("begin; lock table items");
    expect(await codeOf(inTransaction(timeout(100)(() => insert("a")))())).toBe("TIMEOUT");
    await blocker.query("commit").finally(() => blocker.release());
    await kit.drain();
    expect(await pg.stored()).toEqual([]);
  });

  test("a constraint in answer to COMMIT is rethrown and retried, and opens no circuit", async () => {
    const work = jest.fn(() => insert("a", 1).then(() => insert("b", 1)));
    const call = stack(
      retry({ delay: 1 }),
      kit.circuitBreaker({ failures: 1 }),
      transactional(db),
    )(work);
    expect([await codeOf(call()), work.mock.calls.length]).toEqual(["23505", 3]);
    expect(kit.circuitBreaker.of(call).state).toBe("closed");
  });

  test("a conflict is retried whole, and its hooks run once", async () => {
    const [bothRead, hook] = [deferred(), jest.fn()];
    let reads = 0;
    const number = stack(
      retry({ attempts: 10, delay: 5 }),
      transactional(db, { options: serializable }),
    )(async () => {
      const { rowCount } = await db.current.query("select from items");
      if (++reads === 2) bothRead.resolve();
      await bothRead.promise;
      afterCommit(hook);
      await insert(`${rowCount}`);
    });
    await Promise.all([number(), number()]);
    expect([await pg.stored(), reads > 2, hook.mock.calls.length]).toEqual([["0", "1"], true, 2]);
  });

  test("a connection that breaks before COMMIT is retried", async () => {
    pg.link.once(/insert/, "lose");
    await retry({ delay: 1 })(inTransaction(() => insert("a")))();
    expect(await pg.stored()).toEqual(["a"]);
  });

  test("a connection that the server ends during the work is a rollback", async () => {
    const outcome = db.run(async () => {
      await insert("a");
      await pg.admin.query(
        "select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name = 'subject'",
      );
      await db.current.query("select 1").catch(() => {});
    });
    expect([await codeOf(outcome), await pg.stored()]).toEqual(["ROLLED_BACK", []]);
  });

  test("hooks run in order, with the connection released, before the call resolves", async () => {
    const seen = [];
    await db.run(async () => {
      await insert("a");
      afterCommit(async () =>
        seen.push(pg.pool.idleCount, db.current === pg.pool, await pg.stored()),
      );
      await db.run(() => afterCommit(() => Promise.reject(new Error("password=hunter2"))));
      afterCommit(() => seen.push("last"));
    });
    afterCommit(() => seen.push("at once"));
    expect(seen).toEqual([1, true, ["a"], "last", "at once"]);
    expect(pg.logger.lines).toEqual([
      expect.stringMatching(/^error: An afterCommit hook of db.run failed.*password=.redacted/),
    ]);
  });

  test("with two databases nested, each has its own transaction, and hooks follow the inner one", async () => {
    const [other, hook] = [make(pg.pool), jest.fn()];
    const outer = db.run(async () => {
      await other.run(async () => {
        await insert("outer");
        await other.current.query("insert into items values ('inner')");
        afterCommit(() => hook("inner"));
        await db.run(() => afterCommit(() => hook("outer")));
      });
      throw "undo";
    });
    expect([await codeOf(outer), await pg.stored(), hook.mock.calls]).toEqual([
      "undo",
      ["inner"],
      [["inner"]],
    ]);
  });
});

describe("pgDatabase", () => {
  test("an old handle runs nothing", async () => {
    const handle = await pgDatabase(pg.pool).run((handle) => handle);
    expect(await codeOf(handle.query("select 1"))).toBe("TRANSACTION_ENDED");
    expect(() => handle.query("select 1", () => {})).toThrow(TransactionError);
  });

  test("readOnly reaches the server", async () => {
    const write = (handle) => handle.query("insert into items values ('a')");
    expect(await codeOf(pgDatabase(pg.pool).run(write, { options: { readOnly: true } }))).toBe(
      "25006",
    );
  });

  test("an idle connection that is lost is logged, and replaced", async () => {
    const db = pgDatabase(pg.pool);
    await db.run(() => {});
    const removed = new Promise((resolve) => pg.pool.once("remove", resolve));
    await pg.admin.query(
      "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'subject'",
    );
    await removed;
    expect([await db.run(() => "again"), pg.logger.lines]).toEqual([
      "again",
      [expect.stringContaining("lost an idle")],
    ]);
  });
});

describe("mistakes", () => {
  test("@retry below @transactional is an error when the class is defined", () => {
    const db = pgDatabase(pg.pool);
    expect(() => {
      class Orders {
        @transactional(db) @kit.logged @retry async place() {}
      }
    }).toThrow(/@transactional above @retry on .*place.*put @retry above @transactional/);
    expect(() => transactional(db)(retry(async () => {}))).toThrow(TypeError);
  });

  test.each([
    [() => transactional(pg.pool), "db must be what database() or pgDatabase() returns"],
    [
      () => transactional(pgDatabase(pg.pool), { options: { isolation: "x; drop" } })(never),
      "isolation must be",
    ],
    [() => pgDatabase({ connect() {}, query() {} }), "expected a Pool"],
    [() => database({}, { begin: never }), "query is required"],
    [() => afterCommit("soon"), "hook must be a function"],
  ])("%# is a TypeError", (mistake, message) => expect(mistake).toThrow(message));

  test("a begin that does not wait for its work is an error", async () => {
    const db = database({}, { begin: async (work) => void work({}).catch(() => {}), query: false });
    await expect(db.run(turn)).rejects.toThrow("has to return the driver's promise");
  });
});

test("a driver that runs its callback again gets a new scope each time", async () => {
  const hook = jest.fn();
  const db = database("root", {
    begin: (work) => work("first").then(() => work("second")),
    query: false,
  });
  const result = await db.run((handle) => (afterCommit(() => hook(handle)), db.current));
  expect([result, hook.mock.calls]).toEqual(["second", [["second"]]]);
});

describe("a run that several callers share", () => {
  let db;
  beforeEach(() => void (db = pgDatabase(pg.pool)));
  const insert = (name) => db.current.query("insert into items values ($1)", [name]);
  const sharers = [
    ["@memoize", () => kit.memoize],
    ["@once", () => kit.once],
    ["@debounce", () => kit.debounce(1)],
    ["@batched", () => kit.batched],
  ];
  const keys = ["a"];
  const write = (rest) => async () => (await insert("a"), await rest?.(), new Map());

  describe.each(sharers)("under %s", (_, shared) => {
    test("an abort during COMMIT is unknown", async () => {
      const [answer, controller] = [deferred(), new AbortController()];
      pg.link.once(/COMMIT/, answer.promise).then(() => controller.abort());
      expect(
        await codeOf(stack(shared(), transactional(db))(write())(keys, controller.signal)),
      ).toBe("COMMIT_UNKNOWN");
      answer.resolve();
    });

    test("a caller that timed out is not retried while the run goes on for another", async () => {
      const [rest, limits] = [deferred(), [BY_HAND, 60_000]];
      const call = stack(
        retry({ delay: 1 }),
        timeout(() => limits.shift()),
        shared(),
        transactional(db),
      )(write(overrunning(rest)));
      const [hasty, patient] = [codeOf(call(keys)), codeOf(call(keys))];
      expect(await hasty).toBe("TIMEOUT");
      rest.resolve();
      expect([await patient, await pg.stored()]).toEqual(["resolved", ["a"]]);
    });
  });

  test("a caller that joins during COMMIT is not retried", async () => {
    const call = stack(
      retry({ delay: 1, when: () => true }),
      kit.memoize,
      transactional(db),
    )(write());
    const late = pg.link.once(/COMMIT/, "lose").then(() => call());
    const codes = await Promise.all([codeOf(call()), codeOf(late)]);
    expect([codes, await pg.stored()]).toEqual([["COMMIT_UNKNOWN", "COMMIT_UNKNOWN"], ["a"]]);
  });

  test("a call is not retried if one of its batches commits", async () => {
    const policy = stack(retry({ delay: 1 }), kit.batched({ max: 1 }), transactional(db));
    const many = policy(async ([key]) =>
      key === "a"
        ? write(() => db.current.query("select pg_sleep(0.1)"))()
        : Promise.reject("down"),
    );
    expect([await codeOf(many(["b", "a"])), await pg.stored()]).toEqual(["down", ["a"]]);
  });
});

describe("what is carried through a stack", () => {
  const db = database({}, { begin: (work) => work({}), query: false });
  const queue = () => {
    const jobs = [];
    const next = () => jobs[0]?.().finally(() => (jobs.shift(), next()));
    return kit.defineDecorator(
      "queue",
      (fn) =>
        (...args) =>
          new Promise(
            (resolve, reject) => jobs.push(() => fn(...args).then(resolve, reject)) === 1 && next(),
          ),
    );
  };

  test("is not mistaken for another call's, and under @retry its loss is an error", async () => {
    const twice = (call) => Promise.allSettled([call(), call()]);
    const done = { status: "fulfilled" };
    expect(await twice(stack(timeout("1m"), queue(), transactional(db))(turn))).toMatchObject([
      done,
      done,
    ]);
    expect(await twice(stack(retry, queue(), transactional(db))(turn))).toMatchObject([
      done,
      { reason: { message: expect.stringContaining("bindToCall") } },
    ]);
  });

  test("reaches a second run that a decorator makes", async () => {
    const again = kit.defineDecorator(
      "again",
      (fn) =>
        (...args) =>
          fn(...args).catch(() => fn(...args)),
    );
    const body = jest.fn().mockRejectedValueOnce("expired");
    const policy = stack(
      retry,
      kit.after(() => Promise.reject("after")),
      again,
      transactional(db),
    );
    const pay = policy(async (id) => body(id));
    expect([await codeOf(pay("id")), body.mock.calls.length]).toEqual(["after", 2]);
  });

  test("is not needed under a @retry that is switched off", async () => {
    class Orders {
      @retry({ enabled: false }) @transactional(db) async place() {}
    }
    expect(await codeOf(new Orders().place())).toBe("resolved");
  });

  test("does not abort a new call that a hook makes", async () => {
    const again = deferred();
    let calls = 0;
    const pay = stack(
      timeout(50),
      transactional(db),
    )(async () => {
      const signal = kit.callSignal();
      if (calls++ === 0)
        afterCommit(() =>
          new Promise((resolve) => (signal.onabort = resolve)).then(() => again.resolve(pay())),
        );
      return calls;
    });
    expect([await pay(), await again.promise]).toEqual([1, 2]);
  });
});

test("under pgDatabase, a statement's callback stays in the transaction", async () => {
  const db = pgDatabase(pg.pool);
  const work = () =>
    new Promise((_, reject) =>
      db.current.query("select 1", () =>
        db.current.query("insert into items values ('a')", () => reject("undo")),
      ),
    );
  expect([await codeOf(db.run(work)), await pg.stored()]).toEqual(["undo", []]);
});

test("under pgDatabase, a connection that stays silent after a timeout leaves the pool", async () => {
  const db = pgDatabase(pg.pool);
  pg.link.once(/select/, never()).then(expire);
  expect(
    await codeOf(stack(timeout(BY_HAND), transactional(db))(() => db.current.query("select 1"))()),
  ).toBe("TIMEOUT");
  expect([await kit.drain(), pg.pool.totalCount]).toEqual([true, 0]);
});

test("under pgDatabase, a client has a listener from the moment that the pool hands it over", async () => {
  pgDatabase(pg.pool);
  const listeners = await new Promise((resolve) =>
    pg.pool.connect((_, client, release) => (resolve(client.listenerCount("error")), release())),
  );
  expect(listeners).toBe(1);
});

test("a trigger's own refusal of COMMIT is rethrown", async () => {
  await pg.admin.query(`
    create or replace function refuse() returns trigger language plpgsql as $$ begin raise sqlstate 'U0001'; end $$;
    create constraint trigger refuse after insert on items initially deferred for each row execute function refuse()`);
  expect(
    await codeOf(
      pgDatabase(pg.pool).run((handle) => handle.query("insert into items values ('a')")),
    ),
  ).toBe("U0001");
});
