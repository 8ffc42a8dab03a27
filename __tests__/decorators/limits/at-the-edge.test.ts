import { AsyncLocalStorage } from "node:async_hooks";
import { RateLimiterMemory } from "rate-limiter-flexible";
import { circuitBreaker, configure, rateLimit, retry, stack, throttle } from "wrapkit";
import { advance, memoryLogger, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
afterEach(() => configure({ logger: undefined }));

describe.each([
  ["a local limit", () => ({ limit: 10, per: "1m" })],
  ["a waiting one", () => ({ limit: 10, per: "1m", wait: true })],
  ["a limiter", () => ({ limiter: new RateLimiterMemory({ points: 10, duration: 60 }) })],
])("under %s", (_, options) => {
  test.each([11, -1, NaN])("a cost of %d is not retried, and opens no circuit", async (bad) => {
    const cost = jest.fn((n) => n);
    const policy = stack(retry, circuitBreaker({ failures: 1 }), rateLimit({ ...options(), cost }));
    const embed = policy(async (n) => n);
    await expect(embed(bad)).rejects.toThrow(RangeError);
    expect([await embed(1), cost.mock.calls.length]).toEqual([1, 2]);
  });
});

test.each([true, false])("cancel() ends a throttle's wait, with trailing %p", (trailing) => {
  const body = jest.fn();
  const save = throttle(200, { trailing, key: () => "key" })(body);
  save("before");
  throttle.of(save).cancel();
  save("after");
  expect(body.mock.calls).toEqual([["before"], ["after"]]);
});

test("waiting calls start within the rate on a busy event loop, each in its caller's context", async () => {
  let time = 0;
  jest.spyOn(performance, "now").mockImplementation(() => time);
  const context = new AsyncLocalStorage();
  const starts = [];
  const call = rateLimit({ limit: 2, per: 500, wait: true })(async () =>
    starts.push([context.getStore(), time]),
  );
  for (const id of [1, 2, 3, 4]) context.run(id, call);
  time = 520;
  context.run(5, call);
  time = 920;
  await advance();
  time = 1020;
  await advance(500);
  expect(starts).toEqual([
    [1, 0],
    [2, 0],
    [3, 520],
    [4, 520],
    [5, 1020],
  ]);
});

test("a waiting call that makes another keeps the order of the queue", async () => {
  const order = [];
  const call = rateLimit({ limit: 2, per: 10, wait: true })(async (id) => {
    order.push(id);
    if (id === 3) await call(6);
  });
  const calls = [1, 2, 3, 4, 5].map((id) => track(call(id)));
  await advance(20);
  expect([order, calls.at(2), jest.getTimerCount()]).toEqual([
    [1, 2, 3, 4, 5, 6],
    { value: undefined },
    0,
  ]);
});

test.each([
  [false, "refuses"],
  [true, "admits"],
])("an outage of a limiter's store is logged once, with failOpen %p", async (failOpen, effect) => {
  const logger = memoryLogger();
  configure({ logger });
  const consume = jest.fn().mockRejectedValue(new Error("no route to redis://app:hunter2@db"));
  const call = rateLimit({ limiter: { consume }, failOpen })(async function search() {});
  await Promise.allSettled([call(), call()]);
  consume.mockResolvedValue({});
  await Promise.all([call(), call()]);
  expect(logger.lines).toEqual([
    expect.stringMatching(`^warn: @rateLimit on search ${effect} every call.*app:.redacted.@db`),
    "info: @rateLimit on search limits calls again: its store is back",
  ]);
});
