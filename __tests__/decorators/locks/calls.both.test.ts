import { authorize, callSignal, circuitBreaker, configure, drain } from "wrapkit";
import { retry, timeout, WrapkitError } from "wrapkit";
import { afterCommit, database, outsideTransaction, transactional } from "wrapkit/db";
import { reply } from "wrapkit/http";
import { exclusive, idempotent, LockError, memoryLocks } from "wrapkit/locks";
import { bypass, resetAll } from "wrapkit/testing";
import { advance, deferred, memoryLogger, never, recordEvents } from "../../support/helpers.js";
import { sleep, track, useFakeTimers } from "../../support/helpers.js";
import { hold, intercept, outcome } from "./setup.js";

useFakeTimers();
const events = recordEvents();
let store, logger;
beforeEach(() => {
  resetAll();
  store = memoryLocks();
  configure({ logger: (logger = memoryLogger()) });
});

const broken = new Error("broken");
const fail = () => Promise.reject(broken);
const lock = (options) => exclusive({ name: "job", store, wait: 0, ...options });
const once = (options) =>
  idempotent({ name: "pay", store, key: () => "k", fingerprint: () => 0, ...options });
const fakeDb = (commit = () => {}) =>
  database({}, { begin: (work) => work({}).then(commit), query: false });

/** A method under up to three decorators, the first on top, which runs the work that it is given. */
function method(first, second = () => {}, third = () => {}) {
  class Service {
    @first @second @third async run(work = () => "ran", ...rest) {
      return work(...rest);
    }
  }
  const service = new Service();
  return (...args) => service.run(...args);
}

/** What a call gets now that would not wait. */
const probe = (make) => outcome(method(make())());

describe.each([
  ["@exclusive", lock],
  ["@idempotent", once],
])("%s", (name, make) => {
  describe.each([
    ["above", () => method(timeout("1s"), make())],
    ["below", () => method(make(), timeout("1s"))],
  ])("with a @timeout %s", (_where, timed) => {
    test("keeps its record until the work has ended", async () => {
      const first = await hold(timed());
      await advance(1000);
      expect(await first.call).toBe("TIMEOUT");
      await advance(200_000);
      expect(await probe(make)).toBe("LOCKED");
      await first.fail(broken);
      await advance();
      expect(await probe(make)).toBe("ran");
    });

    test("gives up work that hangs for ten leases after its abort", async () => {
      await hold(timed());
      await advance(1000 + 299_999);
      expect(await probe(make)).toBe("LOCKED");
      await advance(1);
      expect(await probe(make)).toBe("ran");
      expect(jest.getTimerCount()).toBe(0);
    });

    test("makes drain() wait for the work, and for the store", async () => {
      const first = await hold(timed());
      for (const kind of ["finish", "free"])
        intercept(store, kind, (send) => sleep(500).then(send));
      const drained = track(drain());
      await advance(5000);
      await first.succeed();
      await advance(499);
      expect(drained).toEqual({});
      await advance(1);
      expect(drained).toEqual({ value: true });
    });
  });

  test("never gives up work that was not aborted", async () => {
    const first = await hold(method(make({ lease: "1s" })));
    await advance(30_000);
    expect(await probe(make)).toBe("LOCKED");
    expect(await first.succeed(1)).toBe(1);
    expect(jest.getTimerCount()).toBe(0);
  });

  test("passes the caller's abort on, and keeps its record until the work has ended", async () => {
    const controller = new AbortController();
    let signal;
    const first = await hold((work) =>
      method(make())((given) => ((signal = given), work()), controller.signal),
    );
    controller.abort(broken);
    expect([await first.call, signal.reason]).toEqual([broken, broken]);
    await advance(100_000);
    expect(await probe(make)).toBe("LOCKED");
    await first.fail(broken);
    await advance();
    expect(await probe(make)).toBe("ran");
  });

  test("does not run for a signal that has aborted already", async () => {
    const work = jest.fn();
    await expect(method(make())(work, AbortSignal.abort(broken))).rejects.toBe(broken);
    expect(work).not.toHaveBeenCalled();
    expect(await probe(make)).toBe("ran");
  });

  test.each([
    ["silent", never],
    ["failing", fail],
  ])(
    "loses its lease to a %s store, counted from when the request was sent",
    async (_how, renew) => {
      intercept(store, "take", (send) => sleep(900).then(send));
      intercept(store, "renew", renew);
      let signal;
      const state = track(method(make())(() => ((signal = callSignal()), never())));
      await advance(29_999);
      expect([state, signal.aborted]).toEqual([{}, false]);
      await advance(1);
      expect(state.error).toBeInstanceOf(LockError);
      expect(state.error.code).toBe("LOCK_LOST");
      expect(signal.reason).toBe(state.error);
    },
  );

  test("counts a renewal from when it was sent, and not from its answer", async () => {
    let sent;
    intercept(store, "renew", (send) =>
      sent ? never() : ((sent = Date.now()), send().finally(() => sleep(5000))),
    );
    const lostAt = track(method(make())(never).catch(() => Date.now()));
    await advance(60_000);
    expect(lostAt.value - sent).toBe(30_000);
  });

  test("reports a lease that ran out while the event loop was blocked", async () => {
    const block = () => jest.setSystemTime(Date.now() + 30_000);
    expect(await outcome(method(make())(block))).toBe("LOCK_LOST");
  });

  test("does not run on a lease that had run out when the answer came", async () => {
    intercept(store, "take", (send) => send().finally(() => sleep(500)));
    const work = jest.fn();
    const call = outcome(method(make({ lease: 400 }))(work));
    await advance(500);
    expect(await call).toBe("LOCK_STORE_FAILED");
    expect(work).not.toHaveBeenCalled();
  });

  test("outlives a renewal that fails", async () => {
    intercept(store, "renew").mockRejectedValueOnce(broken);
    const first = await hold(method(make()));
    await advance(100_000);
    expect(await probe(make)).toBe("LOCKED");
    expect(await first.succeed(1)).toBe(1);
  });

  test.each([
    ["fails", fail],
    ["is silent", never],
  ])("keeps the method's outcome when the store %s at the end", async (_how, end) => {
    for (const kind of ["finish", "free"]) intercept(store, kind, end);
    const own = new Error("declined");
    const calls = [
      track(method(make({ name: "a" }))(() => "paid")),
      track(method(make({ name: "b" }))(() => Promise.reject(own))),
    ];
    await advance(1000);
    expect(calls).toEqual([{ value: "paid" }, { error: own }]);
    await advance(400_000);
    expect(jest.getTimerCount()).toBe(0);
    expect(await drain()).toBe(true);
  });

  test("sends a failed release again", async () => {
    intercept(store, "free").mockRejectedValueOnce(broken);
    await expect(method(make())(fail)).rejects.toBe(broken);
    await advance(1000);
    expect(await probe(make)).toBe("ran");
  });

  test("fails closed, and logs once for each outage", async () => {
    const [run, work] = [method(make()), jest.fn()];
    for (const outages of [1, 2]) {
      const takes = intercept(store, "take", fail);
      for (let call = 0; call < 3; call++)
        await expect(run(work)).rejects.toMatchObject({ code: "LOCK_STORE_FAILED", cause: broken });
      expect(logger.lines.filter((line) => line.startsWith("error"))).toHaveLength(outages);
      takes.mockRestore();
      expect(await run()).toBe("ran");
    }
    expect(work).not.toHaveBeenCalled();
  });

  test("refuses with a LockError, and reports that as an event", async () => {
    await hold(method(make()));
    const error = await method(make())().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(WrapkitError);
    expect(error).toMatchObject({ name: "LockError", code: "LOCKED", retryAfter: 1000 });
    expect(events.filter(({ type }) => type === "refusal")).toMatchObject([
      { code: "LOCKED", label: "Service.run", error },
    ]);
  });

  test("takes its store, lease and storeTimeout from the instance", async () => {
    class Service {
      constructor(locks, ms) {
        Object.assign(this, { locks, ms });
      }
      @make({
        store: (self) => self.locks,
        lease: (self) => self.ms * 10,
        storeTimeout: (self) => self.ms,
      })
      async run() {
        await never();
      }
    }
    const silent = memoryLocks();
    intercept(silent, "take", never);
    intercept(store, "renew", never);
    const calls = [track(new Service(silent, 50).run()), track(new Service(store, 20).run())];
    const codes = () => calls.map(({ error }) => error?.code);
    await advance(50);
    expect(codes()).toEqual(["LOCK_STORE_FAILED", undefined]);
    await advance(150);
    expect(codes()).toEqual(["LOCK_STORE_FAILED", "LOCK_LOST"]);
    await expect(new Service(undefined, 1).run()).rejects.toThrow(/store/);
  });

  test("is passed by under bypass", async () => {
    await hold(method(make()));
    const restore = bypass(exclusive, idempotent);
    const during = await probe(make);
    restore();
    expect([during, await probe(make)]).toEqual(["ran", "LOCKED"]);
  });

  test("is as new after resetAll(), with no timer left", async () => {
    await hold(method(make()));
    resetAll();
    expect(jest.getTimerCount()).toBe(0);
    expect(await probe(make)).toBe("ran");
  });

  test("leaves nothing in the store from a call that ends after resetAll()", async () => {
    const old = await hold(method(make(make === lock ? { holdAtLeast: "5m" } : {})));
    resetAll();
    await old.succeed("from before");
    expect(await probe(make)).toBe("ran");
  });

  test("below @transactional is a TypeError that names the way out", () => {
    const define = () => method(transactional(fakeDb()), make());
    expect(define).toThrow(TypeError);
    expect(define).toThrow(`put ${name} above @transactional`);
  });

  test("inside a transaction is a TypeError that names the ways out, and they work", async () => {
    const [db, work] = [fakeDb(), jest.fn()];
    const injected = method(transactional(db), once({ store: () => store }));
    await expect(injected(work)).rejects.toThrow(TypeError);
    const error = await outcome(db.run(() => method(make())(work)));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toMatch(/Take the lock first.*afterCommit\(\) or outsideTransaction\(\)/);
    expect(work).not.toHaveBeenCalled();
    await method(make({ name: "a" }), transactional(db))(work);
    await db.run(() => outsideTransaction(() => method(make({ name: "b" }))(work)));
    await db.run(() => afterCommit(() => method(make({ name: "c" }))(work)));
    expect(work).toHaveBeenCalledTimes(3);
  });

  test.each([
    ["name", undefined],
    ["name", ""],
    ["store", undefined],
    ["store", {}],
    ["lease", 0],
    ["lease", Infinity],
    ["storeTimeout", -1],
  ])("refuses a %s of %p", (option, value) => {
    expect(() => method(make({ [option]: value }))).toThrow(option);
  });
});

describe("@exclusive", () => {
  test("runs waiting calls one at a time and in order, whatever their arguments", async () => {
    const run = method(lock({ wait: undefined }));
    const steps = [];
    const work = async (id) => (steps.push(`+${id}`), await sleep(200), steps.push(`-${id}`));
    for (const id of [1, 2, 3, 4]) void run(work, id);
    await advance(1000);
    expect(steps.join(" ")).toBe("+1 -1 +2 -2 +3 -3 +4 -4");
  });

  test("has a lock for each key, which is asked with this and the arguments", async () => {
    class Accounts {
      bank = "b";
      @lock({
        key(id) {
          return [this.bank, id];
        },
      })
      async move(_id) {
        await never();
      }
    }
    const calls = [1, 2, 1].map((id) => track(new Accounts().move(id)));
    await advance();
    expect(calls.map(({ error }) => error?.code)).toEqual([undefined, undefined, "LOCKED"]);
  });

  test("is not re-entrant: a call of itself waits 10 s, and gets LOCKED", async () => {
    const run = method(lock({ wait: undefined }));
    const state = track(run(() => run()));
    await advance(9999);
    expect(state).toEqual({});
    await advance(1);
    expect(state.error.code).toBe("LOCKED");
  });

  test("a waiter that runs out of time, aborts or is reset never runs, and holds nobody up", async () => {
    const [controller, work] = [new AbortController(), jest.fn()];
    const run = (wait, ...args) => outcome(method(lock({ wait }))(...args));
    const first = await hold(method(lock({ wait: "1s" })));
    const waiters = [run(100, work), run("1h", work, controller.signal), run("1h", never)];
    const last = run("1h", work);
    await advance(100);
    controller.abort(broken);
    expect(await Promise.all(waiters.slice(0, 2))).toEqual(["LOCKED", broken]);
    await first.succeed();
    await advance(100);
    expect(await probe(lock)).toBe("LOCKED");
    resetAll();
    expect(await last).toBe("CANCELLED");
    expect(work).not.toHaveBeenCalled();
  });

  test("a silent store refuses every waiter after one storeTimeout", async () => {
    intercept(store, "take", never);
    const run = method(lock({ wait: undefined }));
    const calls = [1, 2, 3].map(() => track(run()));
    await advance(1000);
    expect(calls.map(({ error }) => error?.code)).toEqual(Array(3).fill("LOCK_STORE_FAILED"));
  });

  test("drain() waits for the calls that are waiting", async () => {
    const run = method(lock({ wait: undefined }));
    const calls = [1, 2].map(() => track(run(() => sleep(100))));
    const drained = track(drain());
    await advance(199);
    expect(drained).toEqual({});
    await advance(1);
    expect([drained, ...calls]).toStrictEqual([
      { value: true },
      { value: undefined },
      { value: undefined },
    ]);
  });

  test("skip gives undefined at once, or after a wait that is given", async () => {
    await hold(method(lock()));
    const calls = [undefined, 500].map((wait) => track(method(lock({ skip: true, wait }))()));
    await advance();
    expect(calls).toStrictEqual([{ value: undefined }, {}]);
    await advance(500);
    expect(calls).toStrictEqual([{ value: undefined }, { value: undefined }]);
  });

  test("skip hides neither a failed store nor a LOCKED from inside the method", async () => {
    const run = method(lock({ skip: true }));
    expect(await outcome(run(() => method(lock())()))).toBe("LOCKED");
    intercept(store, "take", fail);
    expect(await outcome(run())).toBe("LOCK_STORE_FAILED");
  });

  test("holdAtLeast does not delay the result, and counts from the start", async () => {
    const state = track(method(lock({ holdAtLeast: () => "5m" }))(() => sleep(60_000)));
    await advance(60_000);
    expect(state).toStrictEqual({ value: undefined });
    expect(await drain()).toBe(true);
    await advance(239_999);
    expect(await probe(lock)).toBe("LOCKED");
    await advance(1);
    expect(await probe(lock)).toBe("ran");
  });

  test.each([
    ["failed", fail],
    ["took longer", () => sleep(6000)],
  ])("holdAtLeast does not keep the lock after a run that %s", async (_how, work) => {
    track(method(lock({ holdAtLeast: "5s" }))(work));
    await advance(work === fail ? 0 : 6000);
    expect(await probe(lock)).toBe("ran");
  });

  test("holdAtLeast keeps the lock after a run that succeeded past its timeout", async () => {
    track(method(timeout("1s"), lock({ holdAtLeast: "5m" }))(() => sleep(2000)));
    await advance(299_999);
    expect(await probe(lock)).toBe("LOCKED");
  });

  test("keeps the lock for an attempt that timed out, though a later one succeeded", async () => {
    const slow = deferred();
    const work = jest.fn(() => "second").mockReturnValueOnce(slow.promise);
    const state = track(method(lock(), retry({ delay: 0 }), timeout("1s"))(work));
    await advance(60_000);
    expect([state, await probe(lock)]).toEqual([{ value: "second" }, "LOCKED"]);
    slow.resolve();
    await advance();
    expect(await probe(lock)).toBe("ran");
  });
});

describe("@idempotent", () => {
  /** A method whose key is its first argument, with the default fingerprint. */
  function byId(work, options) {
    class Payments {
      @idempotent({ name: "pay", store, key: (id) => id, ...options })
      async pay(...args) {
        return work(...args);
      }
    }
    const payments = new Payments();
    return (...args) => outcome(payments.pay(...args));
  }

  test("gives each duplicate a copy of its own", async () => {
    const pay = byId(() => ({ items: [1] }));
    for (let call = 0; call < 3; call++) {
      const result = await pay("k");
      expect(result).toEqual({ items: [1] });
      result.items.push(2);
    }
  });

  test("requires a key", () => {
    expect(() => method(once({ key: undefined }))).toThrow(/key/);
  });

  test.each([[undefined], [null], [""], [NaN], [[]], [{}], [["user", undefined]], [{ id: "" }]])(
    "refuses the key %p",
    async (key) => {
      const work = jest.fn();
      expect(await byId(work)(key)).toBeInstanceOf(TypeError);
      expect(work).not.toHaveBeenCalled();
    },
  );

  test("tells apart keys that only look alike", async () => {
    let runs = 0;
    const pay = byId(() => ++runs);
    const keys = [0, "0", 0n, false, ["a", "b"], ["a,b"], "\ud800", "\ud801"];
    for (const key of keys) await pay(key);
    expect(runs).toBe(keys.length);
  });

  test("compares arguments by value, as they were before the method ran, and without signals", async () => {
    const pay = byId((_id, order) => ++order.cents);
    const signal = () => new AbortController().signal;
    expect(await pay("k", { cents: 5, at: new Date(1) }, signal())).toBe(6);
    expect(await pay("k", { at: new Date(1), cents: 5 }, signal())).toBe(6);
    expect(await pay("k", { at: new Date(1), cents: 5 })).toBe(6);
    expect(await pay("k", { cents: 6, at: new Date(1) })).toBe("KEY_REUSED");
  });

  test("takes its key before the method runs", async () => {
    const work = jest.fn((order) => void (order.id = "changed"));
    const pay = byId(work, { key: (order) => order.id });
    await pay({ id: "k" });
    await pay({ id: "k" });
    expect(work).toHaveBeenCalledTimes(1);
  });

  test("needs a fingerprint for arguments that have no value, and then compares only that", async () => {
    expect((await byId(() => 1)("k", () => {})).message).toMatch(/fingerprint/);
    const pay = byId((_id, cents) => cents, { fingerprint: (_id, cents) => cents });
    expect([await pay("k", 5, () => {}), await pay("k", 5, 1), await pay("k", 6)]).toEqual([
      5,
      5,
      "KEY_REUSED",
    ]);
  });

  test("counts ttl from the end of the work, and takes it from the instance", async () => {
    track(method(once({ ttl: () => "1m" }))(() => sleep(100_000).then(() => "first")));
    await advance(159_999);
    expect(await probe(once)).toBe("first");
    await advance(1);
    expect(await probe(once)).toBe("ran");
  });

  test.each([
    ["above", () => method(timeout("1s"), once())],
    ["below", () => method(once(), timeout("1s"))],
  ])("records work that succeeds after a @timeout %s", async (_where, timed) => {
    const first = await hold(timed());
    await advance(100_000);
    expect(await first.succeed("late")).toBe("TIMEOUT");
    await advance();
    expect(await probe(once)).toBe("late");
  });

  test("records work that succeeds after it lost its lease", async () => {
    intercept(store, "renew", never);
    const first = await hold(method(once()));
    await advance(40_000);
    expect(await first.succeed("late")).toBe("LOCK_LOST");
    await advance();
    expect(await probe(once)).toBe("late");
  });

  test("a late success does not replace the result of the call that took over", async () => {
    const first = await hold(method(timeout("1s"), once()));
    await advance(301_000);
    expect(await probe(once)).toBe("ran");
    await first.succeed("late");
    await advance();
    expect(await probe(once)).toBe("ran");
  });

  test("replays what its caller got, though an attempt that timed out succeeded first", async () => {
    const work = jest
      .fn(() => sleep(800).then(() => "second"))
      .mockImplementationOnce(() => sleep(1500).then(() => "first"));
    const state = track(method(once(), retry({ delay: 0 }), timeout("1s"))(work));
    await advance(5000);
    expect([state.value, await probe(once)]).toEqual(["second", "second"]);
  });

  test("under @retry and @timeout, work that is slow runs once and gives its result", async () => {
    const work = jest.fn(() => sleep(1500).then(() => "paid"));
    const state = track(method(retry({ delay: 0 }), timeout("1s"), once())(work));
    await advance(5000);
    expect(state).toEqual({ value: "paid" });
    expect(work).toHaveBeenCalledTimes(1);
  });

  test("returns a result that the store failed to take, and sends it again", async () => {
    let isDown = true;
    intercept(store, "finish", (send) => (isDown ? fail() : send()));
    expect(await method(once())(() => "paid")).toBe("paid");
    const drained = track(drain({ timeout: "1m" }));
    await advance(20_000);
    expect([await probe(once), drained]).toEqual(["LOCKED", {}]);
    isDown = false;
    await advance(9000);
    expect([await probe(once), drained]).toEqual(["paid", { value: true }]);
  });

  test("stops sending a result once the lease is over", async () => {
    intercept(store, "renew", fail);
    const writes = intercept(store, "finish", fail);
    await method(once())();
    await advance(40_000);
    expect(writes.mock.calls.length).toBeGreaterThan(2);
    expect(jest.getTimerCount()).toBe(0);
  });

  test.each([
    ["its own @transactional", (db) => method(once(), transactional(db))()],
    ["a transaction inside it", (db) => method(once())(() => db.run(() => {}))],
  ])("keeps the key after COMMIT_UNKNOWN from %s", async (_where, call) => {
    expect(await outcome(call(fakeDb(fail)))).toBe("COMMIT_UNKNOWN");
    await advance(3_600_000);
    expect(await probe(once)).toBe("RESULT_UNAVAILABLE");
  });

  test.each([
    ["above", (db) => method(timeout("1s"), once(), transactional(db))],
    ["between", (db) => method(once(), timeout("1s"), transactional(db))],
  ])(
    "keeps the key when a @timeout %s passes during a COMMIT that is then lost",
    async (_where, make) => {
      const call = outcome(make(fakeDb(() => sleep(2000).then(fail)))());
      await advance(60_000);
      expect([await call, await probe(once)]).toEqual(["COMMIT_UNKNOWN", "RESULT_UNAVAILABLE"]);
    },
  );

  test("frees the key after a rollback", async () => {
    await expect(method(once(), transactional(fakeDb()))(fail)).rejects.toBe(broken);
    expect(await probe(once)).toBe("ran");
  });

  test("keeps a reply's status and headers, but for cookies", async () => {
    const headers = { Location: "/1", "Set-Cookie": ["a=1", "b=2"] };
    const pay = byId(() => reply("made", { status: 201, headers }));
    expect((await pay("k")).headers["set-cookie"]).toEqual(["a=1", "b=2"]);
    expect(await pay("k")).toStrictEqual(
      reply("made", { status: 201, headers: { location: "/1" } }),
    );
  });

  describe("with a class instance for a result", () => {
    class Money {
      constructor(cents) {
        this.cents = cents;
      }
    }
    const codec = { encode: ({ cents }) => cents, decode: (cents) => new Money(cents) };
    const throws = () => {
      throw broken;
    };

    test.each([
      ["alone", new Money(5)],
      ["in a reply", reply(new Money(5), { status: 201 })],
    ])("replays it %s through a codec", async (_how, result) => {
      await byId(() => result, { codec })("k");
      expect(await byId(fail, { codec })("k")).toStrictEqual(result);
    });

    test.each([
      ["no codec", undefined],
      ["an encode that throws", { ...codec, encode: throws }],
      ["a decode that throws", { ...codec, decode: throws }],
    ])("returns it, and with %s never runs again", async (_what, given) => {
      const work = jest.fn(() => new Money(5));
      const pay = byId(work, { codec: given });
      expect([await pay("k"), await pay("k")]).toEqual([new Money(5), "RESULT_UNAVAILABLE"]);
      expect(work).toHaveBeenCalledTimes(1);
    });
  });

  test("may not stand above a guard, and below one replays only to those who pass it", async () => {
    let isAllowed = true;
    const guard = () => authorize(() => isAllowed);
    expect(() => method(once(), guard())).toThrow("put @authorize above @idempotent");
    const run = method(guard(), once());
    expect(await run(() => 1)).toBe(1);
    isAllowed = false;
    expect(await outcome(run())).toBe("FORBIDDEN");
  });
});

describe.each([
  ["LOCKED", true, false, () => hold(method(once()))],
  ["KEY_REUSED", false, false, () => method(once({ fingerprint: () => 1 }))()],
  ["RESULT_UNAVAILABLE", false, false, () => method(once())(() => Symbol())],
  ["LOCK_LOST", false, true, () => intercept(store, "renew", never)],
  ["LOCK_STORE_FAILED", true, true, () => intercept(store, "take", fail)],
])("%s", (code, isRetried, isCounted, arrange) => {
  beforeEach(async () => void (await arrange()));

  test(`is ${isRetried ? "" : "not "}tried again by @retry`, async () => {
    const key = jest.fn(() => "k");
    const call = outcome(method(retry({ attempts: 2 }), once({ key }))(never));
    await advance(60_000);
    expect(await call).toBe(code);
    expect(key).toHaveBeenCalledTimes(isRetried ? 2 : 1);
  });

  test(`is ${isCounted ? "" : "not "}counted by a breaker`, async () => {
    const run = method(circuitBreaker({ failures: 1, cooldown: "1h" }), once());
    const first = outcome(run(never));
    await advance(30_000);
    expect([await first, await outcome(run())]).toEqual([code, isCounted ? "CIRCUIT_OPEN" : code]);
  });
});

test("@retry waits out the second that LOCKED asks for", async () => {
  const first = await hold(method(lock()));
  const state = track(method(retry({ delay: 0 }), lock())());
  await advance();
  await first.succeed();
  await advance(999);
  expect(state).toEqual({});
  await advance(1000);
  expect(state).toEqual({ value: "ran" });
});
