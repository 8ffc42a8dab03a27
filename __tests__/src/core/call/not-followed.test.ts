// What holds across methods in a process that follows no calls. Nothing here may start to follow them.
import * as kit from "wrapkit";
import { advance, sleep, track, useFakeTimers } from "../../../support/helpers.js";

const { callSignal, timeout } = kit;
useFakeTimers();

test.each([
  ["each attempt", () => kit.retry({ delay: 1, attempts: 2 }), 4],
  ["each attempt without a wait", () => kit.retry({ attempts: 2 }), 4],
  ["a turn in a queue", () => kit.concurrency(1), 2],
  ["a turn under a rate limit", () => kit.rateLimit({ limit: 1, per: 10, wait: true }), 2],
  ["a call behind an async hook", () => kit.before(async () => {}), 2],
  ["attempts in a queue", () => kit.stack(kit.retry({ attempts: 2 }), kit.concurrency(1)), 4],
])("callSignal() gives %s the calling method's signal", async (_, make, runs) => {
  const got = [];
  const inner = make()(async (signal = callSignal()) => {
    got.push(signal);
    throw new Error("down");
  });
  let given;
  const outer = timeout("1s")(() => {
    given = callSignal();
    return Promise.allSettled([inner(), inner()]);
  });
  track(outer());
  await advance(500);
  expect(given).toBeInstanceOf(AbortSignal);
  expect(got.map((signal) => signal === given)).toEqual(Array(runs).fill(true));
});

test("a calling method's timeout aborts that signal, and ends no wait of the called method", async () => {
  const aborted = [];
  const inner = kit.retry({ delay: 100, factor: 1, jitter: "none" })(async () => {
    aborted.push(callSignal().aborted);
    throw new Error("down");
  });
  track(timeout(150)(() => inner())());
  await advance(200);
  expect(aborted).toEqual([false, false, true]);
});

test.each([
  ["an abort", () => AbortSignal.abort()],
  ["a deadline", () => AbortSignal.abort(new kit.TimeoutError("Controller.post", 100))],
])("a breaker does not count a call that arrives after %s", async (_, spent) => {
  const breaker = kit.circuitBreaker({ failures: 1, when: () => true });
  const charge = kit.stack(breaker, timeout(10))(() => sleep(20));
  await expect(charge(spent())).rejects.toBeDefined();
  expect(kit.circuitBreaker.of(charge).state).toBe("closed");
  track(charge());
  await advance(20);
  expect(kit.circuitBreaker.of(charge).state).toBe("open");
});

test("a decorator that only marks a plain async function leaves it itself, with the mark", () => {
  const load = async () => {};
  expect(kit.defineDecorator("mark", (fn) => Object.assign(fn, { marked: true }))(load)).toBe(load);
  expect(load.marked).toBe(true);
});

describe("in a fresh copy of wrapkit", () => {
  const inCopy = (act) =>
    jest.isolateModulesAsync(async () => act(jest.requireActual("wrapkit"), jest.requireActual));
  const signalAfterAwait = (copy) =>
    copy.timeout("1s")(
      copy.defineDecorator(
        "awaiting",
        (fn) => () => Promise.resolve().then(fn),
      )(async () => copy.callSignal() !== undefined),
    )();

  test.each([
    ["followCalls()", true, (copy) => copy.followCalls()],
    ["cascade", true, (copy) => copy.timeout(1, { cascade: true })(sleep)],
    ["a lock store", true, (_, load) => load("wrapkit/locks").memoryLocks()],
    [
      "a database",
      true,
      (_, load) => load("wrapkit/db").database({}, { begin: (work) => work({}), query: false }),
    ],
    ["importing them", false, (_, load) => [load("wrapkit/db"), load("wrapkit/locks")]],
    ["a cache store", false, (_, load) => load("wrapkit/cache").memoryStore()],
    ["repeatWrites", false, (copy) => copy.retry({ repeatWrites: false })(() => {})()],
    ["cascade: false", false, (copy) => copy.timeout(1, { cascade: false })(sleep)],
  ])("after %s, that calls are followed is %p", (_, isFollowed, act) =>
    inCopy(async (copy, load) => {
      act(copy, load);
      expect(await signalAfterAwait(copy)).toBe(isFollowed);
    }),
  );

  test("without an AsyncLocalStorage, followCalls() and cascade throw, and a lock store works", () =>
    inCopy(async (copy, load) => {
      jest.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
      expect(copy.followCalls).toThrow("needs an AsyncLocalStorage");
      expect(() => copy.timeout(1, { cascade: true })(sleep)).toThrow("needs an AsyncLocalStorage");
      const { exclusive, memoryLocks } = load("wrapkit/locks");
      const job = exclusive({ name: "job", store: memoryLocks(), wait: 0 })(() => sleep(10));
      const calls = [job(), job()].map(track);
      await advance(10);
      expect(calls).toMatchObject([{ value: undefined }, { error: { code: "LOCKED" } }]);
    }));
});
