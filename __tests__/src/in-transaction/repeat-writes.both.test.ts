// What `@retry` and `@idempotent` do about the writes of methods that they call.
import * as kit from "wrapkit";
import { afterCommit, outsideTransaction, transactional } from "wrapkit/db";
import { exclusive, idempotent, memoryLocks } from "wrapkit/locks";
import { forms } from "../../support/forms.js";
import { advance, never, sleep, track } from "../../support/helpers.js";
import {
  abortsAfter,
  answerOf,
  awaiting,
  fail,
  finish,
  layer,
  ledger,
  thrice,
  useLayers,
} from "../../support/layers.js";

const { configure, timeout } = kit;
const lines = useLayers();

const once = (options) => idempotent({ name: "a", store: memoryLocks(), key: () => 1, ...options });

function shop(...commits) {
  const { db, rows } = ledger(...commits);
  class Orders {
    @transactional(db) async insert(_signal) {
      db.current.push("order");
    }
  }
  return { db, rows, insert: (signal) => new Orders().insert(signal) };
}

const choices = [
  ["false", { repeatWrites: false }, undefined, false],
  ["true", { repeatWrites: true }, undefined, true],
  ["configured false", {}, false, false],
  ["configured true", {}, true, true],
  ["true over a configured false", { repeatWrites: true }, false, true],
  ["not set", {}, undefined, true],
];

describe.each(forms)("after a called method has committed, on %s", (_title, form) => {
  const warning = (name) =>
    expect.stringMatching(new RegExp(`^warn: @${name} on .*run .*Orders.insert.*repeatWrites`));

  test.each(choices)("@retry with repeatWrites %s", async (title, options, setting, repeats) => {
    const { rows, insert } = shop();
    const { call } = form(thrice({ ...options, when: () => true }), () => insert().then(fail));
    configure({ repeatWrites: setting });
    expect([await finish(call()), rows.length]).toEqual(["down", repeats ? 3 : 1]);
    expect(lines).toEqual(title === "not set" ? [warning("retry")] : []);
  });

  test.each(choices)("@idempotent with repeatWrites %s", async (title, options, setting, frees) => {
    const { rows, insert } = shop();
    const { call } = form(once(options), () => insert().then(fail));
    configure({ repeatWrites: setting });
    expect([await finish(call()), await finish(call()), rows.length]).toEqual(
      frees ? ["down", "down", 2] : ["down", "RESULT_UNAVAILABLE", 1],
    );
    expect(lines).toEqual(title === "not set" ? [warning("idempotent")] : []);
  });
});

describe("with repeatWrites: false", () => {
  beforeEach(() => configure({ repeatWrites: false }));

  async function attemptsOf(body, options) {
    const attempt = jest.fn(async () => (await body(), fail()));
    await finish(layer(thrice(options))(attempt)());
    return attempt.mock.calls.length;
  }

  test.each([
    ["db.run", ({ db }) => db.run(() => {})],
    ["a method further down", ({ insert }) => layer(awaiting, timeout("1s"))(insert)()],
    ["a shared run", ({ insert }) => layer(kit.memoize)(insert)()],
    ["a hook", ({ insert }) => afterCommit(insert)],
    ["a sibling that commits during the backoff", ({ db }) => void db.run(() => sleep(5))],
  ])("a commit by %s is a write", async (_, work) => {
    const it = shop();
    expect(await attemptsOf(() => work(it))).toBe(1);
  });

  test.each([
    ["a readOnly transaction", ({ db }) => db.run(() => {}, { options: { readOnly: true } })],
    ["a rollback", ({ db }) => db.run(fail)],
    ["a commit under a called @idempotent", ({ insert }) => layer(once())(insert)()],
    ["a commit in outsideTransaction", ({ insert }) => outsideTransaction(insert)],
    ["a held call's commit", ({ insert }) => layer(kit.debounce(1))(insert)()],
  ])("%s is no write", async (_, work) => {
    const it = shop();
    expect(await attemptsOf(() => work(it))).toBe(3);
  });

  describe.each([
    ["commits", () => {}, ["down", "RESULT_UNAVAILABLE"], 1],
    ["rolls back", fail, ["down", "down"], 3],
  ])("a transaction that is open beside the failure, and then %s", (_, end, answers, attempts) => {
    const beside = (db) => Promise.all([db.run(() => sleep(100).then(end)), fail()]);

    test("is waited for by @retry", async () => {
      const { db } = ledger();
      expect(await attemptsOf(() => beside(db))).toBe(attempts);
    });

    test("is waited for though a calling method has timed out", async () => {
      const { db } = ledger();
      const attempt = jest.fn(() => sleep(10).then(() => beside(db)));
      await finish(layer(timeout(5))(layer(thrice())(attempt))());
      expect(attempt).toHaveBeenCalledTimes(attempts);
    });

    test("is waited for by @idempotent", async () => {
      const { db } = ledger();
      const place = layer(once())(() => beside(db));
      const first = await answerOf(place());
      expect(await finish(place())).toBe("LOCKED");
      expect([first, await finish(place())]).toEqual(answers);
    });
  });

  test("a @retry that an attempt's late transaction hangs under goes on without it", async () => {
    const { db, rows } = ledger();
    const work = jest.fn(() => db.current.push("order")).mockImplementationOnce(never);
    const answer = await finish(layer(thrice(), timeout(20))(() => db.run(work))());
    expect([answer, rows]).toEqual(["ok", ["order"]]);
  });

  test("@retry stops waiting for an open transaction once that has timed out", async () => {
    const { db } = ledger();
    const stuck = layer(timeout(50))(() => db.run(never));
    const body = jest.fn().mockImplementationOnce(() => Promise.all([stuck(), fail()]));
    expect(await finish(layer(thrice())(body)())).toBe("ok");
  });

  test("@retry does not wait for the hooks of an open transaction", async () => {
    const { db } = ledger();
    const body = () => (void db.run(() => sleep(50).then(() => afterCommit(never))), fail());
    expect(await finish(layer(thrice())(body)())).toBe("down");
  });

  test("a caller who joins a shared transaction is not inside it", async () => {
    const { db } = ledger();
    const write = layer(kit.retry({ attempts: 1 }))(() => db.current.push("row"));
    const shared = layer(kit.memoize, transactional(db))(() => sleep(5).then(write).then(fail));
    track(shared());
    await advance(1);
    expect(await attemptsOf(shared)).toBe(3);
  });

  test.each([
    ["at once", (next) => outsideTransaction(next)],
    ["after an await", (next) => outsideTransaction(() => sleep(1).then(() => next()))],
  ])("a decorator that calls on in outsideTransaction %s leaves only its caller", async (_, go) => {
    const own = kit.defineDecorator("apart", (fn) => async () => go(fn));
    for (const apart of [own, kit.around(go)]) {
      const { db, rows } = ledger();
      const save = (...above) =>
        layer(...above, apart, transactional(db))(() => db.current.push(1));
      expect(await attemptsOf(save())).toBe(3);
      const answer = await finish(save(thrice({ repeatWrites: true }), kit.after(fail))());
      expect([answer, rows.length]).toEqual(["down", 4]);
    }
  });

  test("a write deep in a recursion still reaches the outermost caller", async () => {
    const { insert } = shop();
    const down = layer(timeout("1m"))(
      async (left) => (await null, left ? down(left - 1) : insert()),
    );
    expect(await attemptsOf(() => down(500))).toBe(1);
  });

  test("a refused COMMIT is no write, and one whose answer is lost is", async () => {
    const { insert } = shop({ is: "refused" }, { is: "lost" });
    expect(await attemptsOf(() => answerOf(insert()))).toBe(2);
  });

  test("a result that until rejects is returned after a write", async () => {
    const { rows, insert } = shop();
    const poll = layer(thrice({ until: () => false }))(insert);
    expect([await finish(poll()), rows]).toEqual(["ok", ["order"]]);
  });

  test("a @retry that stops announces no attempt", async () => {
    const onRetry = jest.fn();
    expect([await attemptsOf(shop().insert, { onRetry }), onRetry.mock.calls]).toEqual([1, []]);
  });

  test("a stream is not started again after a write", async () => {
    const { rows, insert } = shop();
    const items = thrice()(async function* () {
      await null;
      yield insert().then(fail);
    });
    expect([await finish(items().next()), rows]).toEqual(["down", ["order"]]);
  });

  test("an override that calls super is a calling method", async () => {
    const { db, rows } = ledger();
    class Orders {
      @transactional(db) async place() {
        db.current.push("order");
      }
    }
    class Mailed extends Orders {
      @thrice() async place() {
        await super.place().then(fail);
      }
    }
    expect([await finish(new Mailed().place()), rows]).toEqual(["down", ["order"]]);
  });

  test("one call's write does not stop another call's attempts", async () => {
    const { insert } = shop();
    const tries = { writer: 0, reader: 0 };
    const work = layer(thrice())(async (who) => {
      tries[who]++;
      await (who === "writer" ? insert() : sleep(1));
      await fail();
    });
    await finish(Promise.allSettled([work("reader"), work("writer")]));
    expect(tries).toEqual({ writer: 1, reader: 3 });
  });

  test("@idempotent keeps the key when its late work commits and then fails", async () => {
    const { insert } = shop();
    const place = layer(once(), timeout(10))(() => sleep(50).then(insert).then(fail));
    expect([await finish(place()), await finish(place())]).toEqual([
      "TIMEOUT",
      "RESULT_UNAVAILABLE",
    ]);
  });

  test("inside a transaction, only an attempt that has used it is not repeated", async () => {
    const { db, rows } = ledger();
    const attempts = [];
    await db.run(async () => {
      db.current.push("before");
      attempts.push(await attemptsOf(() => {}), await attemptsOf(() => db.current.push("debit")));
    });
    expect([attempts, rows]).toEqual([
      [3, 1],
      ["before", "debit"],
    ]);
  });
});

test("a commit on the decorator's own member is never repeated", async () => {
  const { db, rows } = ledger();
  const place = layer(
    thrice({ repeatWrites: true }),
    kit.after(fail),
    transactional(db),
  )(() => db.current.push("order"));
  expect([await finish(place()), rows]).toEqual(["down", ["order"]]);
});

test("nor is one that lands after a user's own time limit has passed", async () => {
  const { db, rows } = ledger();
  const limited = kit.defineDecorator(
    "limited",
    (fn) => () => Promise.race([fn(), sleep(20).then(fail)]),
  );
  const place = layer(
    thrice({ repeatWrites: true }),
    limited,
    transactional(db),
  )(() => (db.current.push("order"), sleep(25)));
  expect([await finish(place()), rows]).toEqual(["down", ["order"]]);
});

describe("a called method's COMMIT is in flight when the call fails", () => {
  /** Each ends the call at 20 ms, with that answer. */
  const cuts = [
    ["the caller's timeout", (insert) => layer(timeout(20))(insert), "TIMEOUT"],
    ["a deadline", (insert) => layer(timeout(20, { cascade: true }))(insert), "TIMEOUT"],
    ["an abort of the called method", (insert) => () => insert(abortsAfter(20)), "COMMIT_UNKNOWN"],
    [
      "a sibling's failure",
      (insert) => () => Promise.all([insert(), sleep(20).then(fail)]),
      "down",
    ],
  ];

  describe.each(cuts)("by %s", (_, cut, code) => {
    test("@retry waits for the answer, and by default does not repeat the write", async () => {
      const { rows, insert } = shop({ takes: 100 });
      const answer = track(answerOf(layer(thrice())(cut(insert))()));
      await advance(99);
      expect(answer).toEqual({});
      await advance(1000);
      expect([answer, rows, lines]).toEqual([{ value: code }, ["order"], []]);
    });

    test("@retry tries again after a refusal", async () => {
      const { rows, insert } = shop({ takes: 100, is: "refused" });
      const body = jest.fn(insert).mockImplementationOnce(cut(insert));
      const answer = await finish(layer(thrice({ repeatWrites: false }))(body)());
      expect([answer, rows]).toEqual(["ok", ["order"]]);
    });

    test.each([
      [{ repeatWrites: true }, 0],
      [{ when: () => true }, 1],
    ])("@retry with %p repeats it", async (options, warnings) => {
      const { rows, insert } = shop({ takes: 100 });
      const body = jest.fn(insert).mockImplementationOnce(cut(insert));
      const answer = await finish(layer(thrice(options))(body)());
      expect([answer, rows.length, lines.length]).toEqual(["ok", 2, warnings]);
    });

    test("a lock is held until the answer", async () => {
      const { insert } = shop({ takes: 100 });
      const body = jest.fn().mockImplementationOnce(cut(insert));
      const book = layer(exclusive({ name: "seat", store: memoryLocks(), wait: 0 }))(body);
      track(book());
      await advance(99);
      expect(await answerOf(book())).toBe("LOCKED");
      await advance(1);
      expect(await answerOf(book())).toBe("ok");
    });

    test.each([
      [undefined, "RESULT_UNAVAILABLE"],
      ["refused", "ok"],
    ])("after a COMMIT that is %p, a duplicate gets %s", async (is, duplicate) => {
      const { insert } = shop({ takes: 100, is });
      const place = layer(once())(jest.fn().mockImplementationOnce(cut(insert)));
      expect([await finish(place()), await finish(place())]).toEqual([code, duplicate]);
    });
  });

  test("a consumer whose handlers keep committing still reconnects", async () => {
    const { insert } = shop(...Array(100).fill({ takes: 30 }));
    const handle = async () => {
      for (let n = 0; n < 100; n++) await sleep(10, void insert());
    };
    const connect = jest
      .fn()
      .mockImplementationOnce(() => Promise.all([handle(), sleep(50).then(fail)]));
    const answer = track(layer(thrice({ repeatWrites: true }))(connect)());
    await advance(100);
    expect(answer).toEqual({ value: undefined });
  });

  test("after a success, a lock is free at once", async () => {
    const { insert } = shop({ takes: 100 });
    const lock = exclusive({ name: "seat", store: memoryLocks(), wait: 0 });
    const book = layer(lock)(jest.fn().mockImplementationOnce(() => (void insert(), sleep(10))));
    track(book());
    await advance(10);
    expect(await answerOf(book())).toBe("ok");
  });

  test("a slow decorator between @retry and @timeout hides nothing", async () => {
    const { rows, insert } = shop({ takes: 30 });
    const slow = kit.around((next) => next().finally(() => sleep(50)));
    const answer = await finish(layer(thrice(), slow, timeout(20))(insert)());
    expect([answer, rows]).toEqual(["TIMEOUT", ["order"]]);
  });
});

describe("an attempt that a timeout cut short and @retry replaced", () => {
  /** Runs `work` in a first attempt that times out, and gives the rows. The second attempt does nothing. */
  async function rowsAfter(work, options) {
    const { db, rows } = ledger();
    const save = (...decorators) =>
      layer(...decorators, transactional(db))(() => (db.current.push("row"), sleep(100)));
    const body = jest.fn().mockImplementationOnce(() => work(save, db));
    await finish(layer(thrice({ repeatWrites: true, ...options }), timeout(20))(body)());
    return rows;
  }

  test.each([
    ["that is running", (save) => save()()],
    ["that it starts later", (save) => sleep(50).then(save())],
    ["that it did not await", (save) => (void answerOf(save()()), sleep(30))],
    ["under a @retry of its own", (save) => save(thrice())()],
    ["in a shared run that nobody else wants", (save) => save(kit.memoize)()],
  ])("rolls back a transaction %s", async (_, work) => {
    expect(await rowsAfter(work)).toEqual([]);
  });

  test("and says why", async () => {
    let error;
    await rowsAfter((save) => save()().catch((thrown) => (error = thrown)));
    expect(error).toMatchObject({
      code: "ROLLED_BACK",
      message: expect.stringContaining("@retry has gone on to another attempt"),
    });
  });

  test.each([
    ["awaits it", (save) => save()(), 0],
    ["ends before it", (save) => (void save()(), sleep(30)), 1],
    ["ends after it", (save, db) => (void db.run(() => sleep(50)), sleep(200)), 1],
    ["hangs, and starts another", (save) => (void save()(), void save()(), never()), 1],
  ])("where the attempt %s, the rollback is heard or warned of", async (_, work, count) => {
    await rowsAfter(work);
    expect(lines).toEqual(Array(count).fill(expect.stringContaining("outsideTransaction")));
  });

  test("spares a called @idempotent, whose result the next attempt replays", async () => {
    const { db, rows } = ledger();
    const leg = (name) => db.run(() => db.current.push(name));
    const pay = layer(once())(() =>
      leg("debit")
        .then(() => sleep(50))
        .then(() => leg("credit")),
    );
    const answer = await finish(layer(thrice(), timeout(20))(pay)());
    expect([answer, rows]).toEqual(["ok", ["debit", "credit"]]);
  });

  test("and ends its search in a shared run that has called itself", async () => {
    const work = (save) => {
      const load = layer(kit.memoize)(() => sleep(1).then(() => (track(load()), save()())));
      return load();
    };
    expect(await rowsAfter(work)).toEqual([]);
  });

  test.each([
    ["a hook", (save) => (afterCommit(save()), sleep(200))],
    ["a held call", (save) => save(kit.debounce(5))()],
    ["outsideTransaction", (save) => outsideTransaction(save())],
    [
      "a shared run that another caller wants",
      (save) => {
        const shared = save(kit.memoize);
        return Promise.all([shared(), outsideTransaction(shared)]);
      },
    ],
  ])("spares a transaction in %s", async (_, work) => {
    expect(await rowsAfter(work)).toEqual(["row"]);
  });

  test("the last attempt is not replaced, and commits", async () => {
    expect(await rowsAfter((save) => save()(), { attempts: 1 })).toEqual(["row"]);
  });

  test("an attempt that failed by itself keeps its unawaited transaction", async () => {
    expect(await rowsAfter((save) => (void save()(), fail()))).toEqual(["row"]);
  });

  test("another library's retry below the timeout is still part of it", async () => {
    const { db, rows } = ledger();
    const twice = (fn) => kit.updateWrapper(() => fn().catch(() => sleep(5).then(() => fn())), fn);
    const save = layer(transactional(db))(() => (db.current.push("row"), sleep(100)));
    expect([await finish(timeout(20)(twice(save))()), rows]).toEqual(["TIMEOUT", []]);
  });
});

test.each([
  () => kit.retry({ repeatWrites: "no" }),
  () => once({ repeatWrites: 0 }),
  () => configure({ repeatWrites: "false" }),
])("repeatWrites has to be a boolean (%#)", (act) => {
  expect(act).toThrow("repeatWrites must be");
});

test("@retry around a decorated function leaves that function usable without it", async () => {
  const { db } = ledger();
  const passing = kit.defineDecorator("passing", (fn) => () => fn());
  const save = layer(passing, transactional(db))(() => {});
  expect([await finish(thrice()(save)()), await finish(save())]).toEqual(["ok", "ok"]);
});

test("a user's worker in outsideTransaction gives no later call the first one's timeout", async () => {
  const { db, rows } = ledger();
  const jobs = [];
  let worker;
  const work = async () => {
    for (let turn = 0; turn < 300; turn++) await sleep(10).then(() => jobs.shift()?.());
  };
  const serial = kit.defineDecorator("serial", (fn) => () => {
    worker ??= outsideTransaction(work);
    return new Promise((resolve, reject) => jobs.push(() => fn().then(resolve, reject)));
  });
  const body = jest.fn(() => db.current.push("row")).mockImplementationOnce(() => sleep(100));
  const sync = layer(timeout(50), serial, transactional(db))(body);
  expect([await finish(sync()), await finish(sync()), rows]).toEqual(["TIMEOUT", "ok", ["row"]]);
});
