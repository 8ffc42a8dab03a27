import { RateLimiterMemory } from "rate-limiter-flexible";
import { QueueFullError, rateLimit, RateLimitError } from "wrapkit";
import { forms } from "../../support/forms.js";
import { advance, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

const first = (value) => value;
const kinds = [
  ["its own count", (limit) => ({ limit, per: "1s" })],
  ["a limiter", (points) => ({ limiter: new RateLimiterMemory({ points, duration: 1 }) })],
];

describe.each(forms)("on %s", (_title, form) => {
  describe.each(kinds)("with %s", (_kind, limitOf) => {
    test("a call uses as much of the limit as it costs", async () => {
      const cost = jest.fn(first);
      const { call, self } = form(rateLimit({ ...limitOf(5), cost }), first);
      expect([await call(3, "more"), await call(0), await call(2)]).toEqual([3, 0, 2]);
      await expect(call(1)).rejects.toThrow(RateLimitError);
      expect([cost.mock.calls[0], cost.mock.contexts[0] === self]).toEqual([[3, "more"], true]);
      await advance(1000);
      expect(await call(5)).toBe(5);
    });

    test.each([false, true])("a bad cost uses none of it, with wait %p", async (wait) => {
      const { call } = form(rateLimit({ ...limitOf(5), cost: first, wait }), first);
      for (const cost of [6, Infinity, -1, NaN])
        await expect(call(cost)).rejects.toThrow(RangeError);
      for (const cost of ["1", undefined]) await expect(call(cost)).rejects.toThrow("cost must be");
      expect(await call(5)).toBe(5);
    });

    test("queue bounds each key, queued counts them all, and an abort makes room", async () => {
      const options = { ...limitOf(1), wait: true, queue: 1, key: first };
      const { call, controls } = form(rateLimit(options), first);
      const leaving = new AbortController();
      const calls = [];
      for (const args of [["a"], ["a", leaving.signal], ["a"], ["b"], ["b"]]) {
        calls.push(track(call(...args)));
        await advance();
      }
      expect(calls).toEqual([
        { value: "a" },
        {},
        { error: expect.any(QueueFullError) },
        { value: "b" },
        {},
      ]);
      expect(controls(rateLimit).queued).toBe(2);
      leaving.abort();
      expect(controls(rateLimit).queued).toBe(1);
      const late = track(call("a"));
      await advance(1000);
      expect([late, controls(rateLimit).queued]).toEqual([{ value: "a" }, 0]);
    });
  });

  test("reset forgets every key's calls, and lets in as many queued ones as fit", async () => {
    const options = { limit: 1, per: "1h", wait: true, key: first };
    const { call, controls } = form(rateLimit(options), first);
    const calls = [..."aaab"].map((key) => track(call(key)));
    controls(rateLimit).reset();
    calls.push(track(call("b")));
    await advance();
    expect(calls.map(({ value }) => value)).toEqual(["a", "a", undefined, "b", "b"]);
    expect(controls(rateLimit).queued).toBe(1);
  });
});

test.each(kinds)("with %s the queue has no bound by default", async (_kind, limitOf) => {
  const call = rateLimit({ ...limitOf(1), wait: true })(async () => {});
  for (let n = 0; n < 1502; n++) call();
  await advance();
  expect(rateLimit.of(call).queued).toBe(1501);
});

test.each(kinds)(
  "with %s a waiting call that has a signal keeps its place",
  async (_kind, limitOf) => {
    const started = [];
    const call = rateLimit({ ...limitOf(1), wait: true })(async (id) => started.push(id));
    call(1);
    call(2, new AbortController().signal);
    call(3);
    await advance(2000);
    expect(started).toEqual([1, 2, 3]);
  },
);

test("reset leaves a limiter's count alone", async () => {
  const call = rateLimit(kinds[1][1](1))(async () => {});
  await call();
  rateLimit.of(call).reset();
  await expect(call()).rejects.toThrow(RateLimitError);
});

test("a queued call that costs more than a lowered limit does not block the queue", async () => {
  let limit = 5;
  const call = rateLimit({ limit: () => limit, per: 10, wait: true, cost: first })(async (n) => n);
  const calls = [call(5), call(5)];
  limit = 2;
  calls.push(call(1));
  await advance(20);
  expect(await Promise.all(calls)).toEqual([5, 5, 1]);
});

test("fractions that add up to the limit fit", () => {
  const call = rateLimit({ limit: 3, per: 10, cost: () => 0.1 })(() => {});
  for (let n = 0; n < 30; n++) call();
  expect(call).toThrow(RateLimitError);
});

test("queue needs wait", () => {
  expect(() => rateLimit({ limit: 1, per: 1, queue: 0 })).toThrow("queue needs wait");
});
