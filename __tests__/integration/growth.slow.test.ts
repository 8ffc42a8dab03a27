import { PassThrough } from "node:stream";
import { queryObjects } from "node:v8";
import { RateLimiterMemory } from "rate-limiter-flexible";
import { counted, debounce, logged, memoize, rateLimit, throttle, timed, timeout } from "wrapkit";
import { traced } from "wrapkit/otel";
import { Moment } from "../../src/core/base/time.js";
import { advance, isCollected, never, useFakeTimers } from "../support/helpers.js";

const times = (count, action) => Array.from({ length: count }, (_, n) => action(n));
const living = (kind) => queryObjects(kind, { format: "count" });

describe("under fake timers", () => {
  useFakeTimers();

  test.each([30, 300])(
    "%i waiting calls ask a shared limiter at most three times each",
    async (count) => {
      const limiter = new RateLimiterMemory({ points: 1, duration: 1 });
      const consume = jest.spyOn(limiter, "consume");
      const calls = times(
        count,
        rateLimit({ limiter, wait: true })(async () => {}),
      );
      await advance(count * 1000);
      await Promise.all(calls);
      expect(consume.mock.calls.length).toBeLessThanOrEqual(3 * count);
    },
  );

  describe.each([
    ["@debounce", debounce("1s")],
    ["@throttle", throttle("1s", { leading: false })],
  ])("%s", (_, decorate) => {
    const { signal } = new AbortController();

    test.each([
      ["no signal", (doc) => [doc]],
      ["a long-lived signal", (doc) => [doc, signal]],
      ["a signal beside them in the options", (doc) => [{ doc, signal }]],
    ])("frees superseded arguments, with %s", async (_, argsWith) => {
      const save = decorate(async () => "saved");
      let first;
      const isFreed = await isCollected(() => {
        const doc = {};
        first = save(...argsWith(doc));
        save(...argsWith({}));
        return doc;
      });
      await advance(1000);
      expect([isFreed, await first]).toEqual([true, "saved"]);
    });

    test("frees the arguments of a call that has aborted", async () => {
      const save = decorate(async () => {});
      const isFreed = await isCollected(() => {
        const [doc, controller] = [{}, new AbortController()];
        save(doc, controller.signal).catch(() => {});
        save({}, signal);
        controller.abort("superseded");
        return doc;
      });
      expect(isFreed).toBe(true);
    });
  });

  test.each([Infinity, 1e9])("a rate window of %d keeps only the calls that are in it", (limit) => {
    const call = rateLimit({ limit, per: 10 })(() => "ran");
    const before = living(Moment);
    times(2000, () => (call(), jest.advanceTimersByTime(1)));
    expect(living(Moment) - before).toBeLessThan(20);
    expect(call()).toBe("ran");
  });

  test("a pending call does not keep the expired entries behind it", async () => {
    const load = memoize({ ttl: 100, max: Infinity })(async (id) => (id === 0 ? never() : {}));
    load(0);
    const isFreed = await isCollected(async () => {
      const result = await load(1);
      await advance(100);
      await load(2);
      return result;
    });
    expect([isFreed, memoize.of(load).info().size]).toEqual([true, 2]);
  });

  test("memoize's info() does not look at every entry", () => {
    const load = memoize({ ttl: "1h", max: Infinity })((id) => id);
    times(1000, load);
    const clock = jest.spyOn(performance, "now");
    expect(memoize.of(load).info().size).toBe(1000);
    expect(clock.mock.calls.length).toBeLessThan(5);
  });
});

// Node keeps a list for each length of timer, and keeps it on when an unref'd timer is cleared.
test.each([
  ["@throttle", throttle("1h")],
  ["@debounce", debounce("1h", { maxWait: "1h" })],
  ["a waiting @rateLimit", rateLimit({ limit: 1, per: "1h", wait: true })],
  ["a @timeout that varies", timeout(() => 1e6 - performance.now())],
])("%s leaves no list of timers behind for each call", async (_, decorate) => {
  let time = 0;
  jest.spyOn(performance, "now").mockImplementation(() => time++);
  const started = jest.spyOn(globalThis, "setTimeout");
  const controller = new AbortController();
  const call = decorate(async () => {});
  const calls = Promise.allSettled(times(100, () => call(controller.signal)));
  controller.abort();
  await calls;
  const timers = started.mock.results.map(({ value }) => value);
  expect(timers.length).toBeGreaterThan(0);
  expect(timers.filter((timer) => !timer.hasRef()).length).toBeLessThan(3);
});

test("a long-lived stream that is returned again keeps nothing for each call", async () => {
  const stream = new PassThrough();
  const { signal } = new AbortController();
  const open = timeout("1s")(async (_signal) => stream);
  const before = living(WeakRef);
  await Promise.all(times(500, () => open(signal)));
  // What a collected link leaves behind is cleared in a later task, and collected after that.
  await isCollected(() => ({}));
  expect(living(WeakRef) - before).toBeLessThan(50);
  expect(await open(signal)).toBe(stream);
});

describe.each([
  ["@counted", counted],
  ["@timed", timed({ log: false })],
  ["@logged", logged({ sink() {} })],
  ["@traced", traced],
])("a generator that %s returns again", (_, decorate) => {
  function* stackDepths() {
    for (;;) yield new Error().stack.split("\n").length;
  }

  test("is no deeper to step through after many calls", () => {
    const depths = stackDepths();
    const again = decorate(() => depths);
    expect(new Set(times(1000, () => again().next().value)).size).toBe(1);
  });

  test("can be started after many calls", () => {
    const depths = stackDepths();
    const again = decorate(() => depths);
    times(20_000, again);
    expect(depths.next().done).toBe(false);
  });
});
