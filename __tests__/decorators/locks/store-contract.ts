import { callSignal, configure, drain } from "wrapkit";
import { reply } from "wrapkit/http";
import { exclusive, idempotent } from "wrapkit/locks";
import { advance, memoryLogger, track } from "../../support/helpers.js";
import { sample } from "../cache/formats/sample.js";
import { answered, DAY, hold, intercept, outcome, realNow, until } from "./setup.js";
import { useStoppedClock } from "./setup.js";

/**
 * What every store must do. `open` gives, for each test:
 * - `store`, which is empty, and `other`, the same records as another process would reach them;
 * - `silence()`, which holds back every answer until the function that it gives is called;
 * - for a server, `age(ms)`, which brings each expiry forward, and `records()`, with the time `left` to each.
 *
 * With `inTransaction`, `@idempotent` has a transaction in place of a lease.
 */
export function storeContract(open, { isServer = true, inTransaction = false } = {}) {
  let backend, store, other, logger;
  beforeEach(async () => {
    configure({ logger: (logger = memoryLogger()) });
    ({ store, other } = backend = await open());
  });
  useStoppedClock();

  /** A server's clock runs on during a test, so a record is looked for this long before its end. */
  const margin = isServer ? 10_000 : 1;
  /** Lets time pass without firing a timer, as it does for a frozen process. */
  async function freeze(ms) {
    jest.setSystemTime(Date.now() + ms);
    await backend.age?.(ms);
  }
  const lock = (options) =>
    exclusive({ name: "job", store, wait: 0, ...options })(async (work = () => "ran") => work());
  const once = (options) =>
    idempotent({
      name: "pay",
      store,
      key: (_work, key = "k") => key,
      fingerprint: (_work, _key, amount) => amount,
      ...options,
    })(async (work = () => "ran") => work());
  const broken = new Error("broken");
  const fail = () => Promise.reject(broken);

  describe("@exclusive", () => {
    test("refuses a second caller until the first has succeeded or failed", async () => {
      const second = lock({ store: other });
      const first = await hold(lock());
      await expect(second()).rejects.toMatchObject({ code: "LOCKED", retryAfter: 1000 });
      expect(await first.succeed(1)).toBe(1);
      await expect(second(fail)).rejects.toBe(broken);
      expect(await lock()()).toBe("ran");
    });

    test("gives a free lock to one of many callers at once", async () => {
      let release;
      const gate = new Promise((resolve) => (release = resolve));
      const calls = [store, other, store, other, store, other].map((each) =>
        lock({ store: each })(() => gate),
      );
      const states = calls.map(track);
      await until(() => states.filter(({ error }) => error).length === 5);
      release("ran");
      expect((await Promise.all(calls.map(outcome))).sort()).toEqual([
        ...Array(5).fill("LOCKED"),
        "ran",
      ]);
    });

    test("keeps names, keys and the two decorators apart", async () => {
      const first = await hold(lock({ key: () => ({ a: 1, b: 2 }) }));
      expect(await outcome(lock({ key: () => ({ b: 2, a: 1 }) })())).toBe("LOCKED");
      expect(await lock({ key: () => ({ a: 1, b: "2" }) })()).toBe("ran");
      expect(await lock({ name: "another", key: () => ({ a: 1, b: 2 }) })()).toBe("ran");
      expect(await once({ name: "job", key: () => ({ a: 1, b: 2 }) })()).toBe("ran");
      await first.succeed();
    });

    test("hands the lock to a caller that waits", async () => {
      const first = await hold(lock());
      const takes = intercept(other, "take");
      const second = lock({ store: other, wait: "5s" })();
      await answered(takes);
      await first.succeed();
      await advance(40);
      expect(await second).toBe("ran");
    });

    test("keeps the lock for holdAtLeast from its start", async () => {
      await lock({ holdAtLeast: "5m" })(() => freeze(20_000));
      await freeze(280_000 - margin);
      expect(await lock({ store: other, skip: true })()).toBeUndefined();
      await freeze(margin);
      expect(await lock({ store: other, skip: true })()).toBe("ran");
    });

    test("renews the lease while the work runs", async () => {
      const first = await hold(lock({ lease: "10m" }));
      const renewals = intercept(store, "renew");
      for (let quarter = 0; quarter < 6; quarter++) {
        renewals.mockClear();
        await backend.age?.(150_000);
        await advance(150_000);
        await answered(renewals);
      }
      expect(await outcome(lock({ store: other })())).toBe("LOCKED");
      expect(await first.succeed(1)).toBe(1);
    });
  });

  describe("@idempotent", () => {
    test("runs once for each key, and refuses a duplicate that runs or differs", async () => {
      const duplicate = once({ store: other });
      const first = await hold((work) => once()(work, "a", 5));
      expect(await outcome(duplicate(fail, "a", 5))).toBe("LOCKED");
      expect(await duplicate(() => "second", "b", 5)).toBe("second");
      await first.succeed("first");
      expect(await outcome(duplicate(fail, "a", 6))).toBe("KEY_REUSED");
      expect(await duplicate(fail, "a", 5)).toBe("first");
    });

    test("runs one of many duplicates that arrive at once, and then replays to all", async () => {
      const work = jest.fn(() => "paid");
      const burst = () =>
        Promise.all(
          [store, other, store, other, store, other].map((each) =>
            outcome(once({ store: each })(work)),
          ),
        );
      expect(new Set([...(await burst()), "LOCKED"])).toEqual(new Set(["paid", "LOCKED"]));
      expect(await burst()).toEqual(Array(6).fill("paid"));
      expect(work).toHaveBeenCalledTimes(1);
    });

    test("frees the key after a failure, for other arguments too", async () => {
      await expect(once()(fail, "k", 5)).rejects.toBe(broken);
      expect(await once({ store: other })(undefined, "k", 6)).toBe("ran");
    });

    test("replays every kind of result", async () => {
      const created = reply({ id: 1 }, { status: 201, headers: { location: "/1" } });
      const values = [undefined, null, "", 0, false, "\0\n\ud800😀'", sample.value, created];
      for (const [key, value] of values.entries()) {
        expect(await once()(() => value, key)).toBe(value);
        expect(await once({ store: other })(fail, key)).toStrictEqual(value);
      }
    });

    test("never runs again for a result that cannot be stored", async () => {
      const result = { close() {} };
      expect(await once()(() => result)).toBe(result);
      expect(await outcome(once({ store: other })())).toBe("RESULT_UNAVAILABLE");
      expect(logger.lines).toEqual([expect.stringMatching(/^error: Storing the result/)]);
    });
  });

  const leased = [["@exclusive", lock], ...(inTransaction ? [] : [["@idempotent", once]])];

  describe("the default", () => {
    test.each(leased)("lease of %s is 30 s", async (_name, make) => {
      const frozen = await hold(make());
      await freeze(30_000 - margin);
      expect(await outcome(make({ store: other })())).toBe("LOCKED");
      await freeze(margin);
      expect(await make({ store: other })()).toBe("ran");
      expect(await frozen.succeed()).toBe("LOCK_LOST");
      expect(await drain()).toBe(true);
    });

    test("ttl is 24 hours, and a replay does not lengthen it", async () => {
      await once()(() => "first");
      await freeze(DAY - margin);
      expect(await once()()).toBe("first");
      await freeze(margin);
      expect(await once()(() => "second", "k", "other arguments")).toBe("second");
      expect(await once()(fail, "k", "other arguments")).toBe("second");
    });

    test("wait is 10 s", async () => {
      const patient = { lease: "1h", storeTimeout: "1h" };
      const first = await hold(lock(patient));
      const takes = intercept(other, "take");
      const call = lock({ ...patient, store: other, wait: undefined })();
      const state = track(call);
      await answered(takes);
      await advance(9999);
      await answered(takes);
      await advance();
      expect(state).toEqual({});
      await advance(1);
      expect(await outcome(call)).toBe("LOCKED");
      await first.succeed();
    });

    test.each([
      ["@exclusive", lock],
      ["@idempotent", once],
    ])("storeTimeout of %s is 1 s, and the refused call leaves no record", async (name, make) => {
      const work = jest.fn();
      const frees = intercept(store, "free");
      const resume = await backend.silence();
      const state = track(make()(work));
      try {
        await advance(999);
        expect(state).toEqual({});
        await advance(1);
        expect(state.error).toMatchObject({ code: "LOCK_STORE_FAILED", cause: expect.any(Error) });
      } finally {
        await resume();
      }
      if (name === "@exclusive" || !inTransaction) await answered(frees);
      expect(await drain()).toBe(true);
      expect(await make({ store: other })()).toBe("ran");
      expect(work).not.toHaveBeenCalled();
    });
  });

  describe.each(leased)("a call of %s whose record has passed to another", (_name, make) => {
    test.each(["succeed", "fail"])("leaves that record alone when it comes to %s", async (end) => {
      const frozen = await hold(make());
      await freeze(30_000);
      const next = await hold(make({ store: other }));
      const requests = [intercept(store, "finish"), intercept(store, "free")];
      expect(await frozen[end](broken.message)).toBe("LOCK_LOST");
      await answered(requests.find(({ mock }) => mock.calls.length > 0));
      expect(await outcome(make()())).toBe("LOCKED");
      expect(await next.succeed("next")).toBe("next");
      expect(await make()(() => "next")).toBe("next");
    });

    if (!isServer) return;
    test("learns of it from its renewal, which does not touch that record", async () => {
      let signal;
      const first = await hold((work) =>
        make({ lease: "1h" })(() => ((signal = callSignal()), work())),
      );
      await backend.age(3_600_000);
      const next = await hold(make({ store: other, lease: "30m" }));
      intercept(other, "renew", () => true);
      await advance(900_000);
      expect(await first.call).toBe("LOCK_LOST");
      expect(signal.reason.code).toBe("LOCK_LOST");
      const [{ left }] = await backend.records();
      expect(left).toBeLessThanOrEqual(1_800_000);
      await first.fail(broken);
      expect(await next.succeed("next")).toBe("next");
      expect(await drain()).toBe(true);
    });
  });

  test("a waiter that is aborted while its request is under way leaves no lock", async () => {
    const [controller, work] = [new AbortController(), jest.fn()];
    const frees = intercept(store, "free");
    const takes = intercept(store, "take", (send) =>
      send().finally(() => controller.abort(broken)),
    );
    await expect(lock({ wait: "5s" })(work, controller.signal)).rejects.toBe(broken);
    await answered(frees);
    takes.mockRestore();
    expect(await lock({ store: other })()).toBe("ran");
    expect(work).not.toHaveBeenCalled();
  });

  test("a request that takes the lock and loses its answer leaves no lock", async () => {
    const frees = intercept(store, "free");
    const takes = intercept(store, "take", (send) => send().then(fail));
    await expect(lock()()).rejects.toMatchObject({ code: "LOCK_STORE_FAILED", cause: broken });
    takes.mockRestore();
    await answered(frees);
    expect(await lock({ store: other })()).toBe("ran");
  });

  if (!isServer) return;

  test("the server is given the default lease and ttl to the millisecond", async () => {
    const expectLeft = async (length, since) => {
      const [{ left }] = await backend.records();
      expect(left).toBeLessThanOrEqual(length);
      expect(left).toBeGreaterThanOrEqual(length - (realNow() - since) - 2);
    };
    const start = realNow();
    await lock()(() => expectLeft(30_000, start));
    expect(await backend.records()).toEqual([]);
    const later = realNow();
    await once()();
    await expectLeft(DAY, later);
  });

  test("keys are stored as hashes", async () => {
    await once()(undefined, "ada@example.com".repeat(1000), "4242 4242");
    const records = await backend.records();
    expect(records).toHaveLength(1);
    expect(records[0].key).toMatch(/(^|:)[\w-]{43}$/);
    expect(JSON.stringify(records)).not.toMatch(/example|4242 4242/);
  });

  test("time is the store's, so a process whose clock is ahead takes nothing over", async () => {
    await once()(() => "first");
    await lock({ holdAtLeast: "5m" })();
    jest.setSystemTime(Date.now() + 2 * DAY);
    expect(await once({ store: other })()).toBe("first");
    expect(await outcome(lock({ store: other })())).toBe("LOCKED");
  });

  test.each(leased)("each request of %s may be sent twice", async (_name, make) => {
    for (const kind of ["take", "finish", "free"])
      intercept(store, kind, (send) => send().then(send));
    const renewals = intercept(store, "renew", (send) => send().then(send));
    await expect(make()(fail)).rejects.toBe(broken);
    const first = await hold(make());
    await advance(7500);
    await answered(renewals);
    expect(await outcome(make({ store: other })())).toBe("LOCKED");
    expect(await first.succeed("first")).toBe("first");
    expect(await make({ store: other })()).toBe(make === once ? "first" : "ran");
  });

  test("a call's requests that arrive again after it has finished change nothing", async () => {
    const late = [];
    const takes = intercept(store, "take", (send) => (late.push(send), send()));
    await (inTransaction ? lock({ holdAtLeast: DAY }) : once())();
    const [[bid]] = takes.mock.calls;
    const [before] = await backend.records();
    await late[0]();
    await store.records.renew(bid);
    await store.records.free(bid);
    await store.records.finish(bid, "1-", 1000);
    const [after] = await backend.records();
    expect(after).toEqual({ ...before, left: expect.any(Number) });
    expect(after.left).toBeGreaterThan(DAY - 60_000);
  });
}
