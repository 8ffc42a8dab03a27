import { BurstyRateLimiter, RateLimiterMemory, RateLimiterUnion } from "rate-limiter-flexible";
import { RLWrapperBlackAndWhite, RLWrapperTimeouts } from "rate-limiter-flexible";
import { rateLimit } from "wrapkit";
import { advance, never, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
beforeEach(() => ["warn", "info"].map((level) => jest.spyOn(console, level).mockReturnValue()));

let made = 0;
const memory = (points, duration, more = {}) =>
  new RateLimiterMemory({ points, duration, keyPrefix: `limiter${made++}`, ...more });
const broken = (consume = () => Promise.reject(new Error("the store is down"))) =>
  Object.assign(memory(1, 1), { consume });
const listed = (lists) => new RLWrapperBlackAndWhite({ limiter: memory(1, 1), ...lists });
const limited = (limiter, options) =>
  rateLimit({ limiter, key: () => "me", ...options })(async () => "ran");

/** Makes three calls, and gives "ran", "failed" or the refusal's `retryAfter` for each. */
async function threeCalls(call) {
  const outcomes = [];
  for (let n = 0; n < 3; n++) {
    outcomes.push(await call().catch((error) => (error.cause ? "failed" : error.retryAfter)));
  }
  return outcomes;
}

describe.each([false, true])("with failOpen %s", (failOpen) => {
  const failed = failOpen ? "ran" : "failed";

  test.each([
    ["a plain limiter", () => memory(2, 1), ["ran", "ran", 1000]],
    ["no duration", () => memory(1, 0), ["ran", Infinity, Infinity]],
    ["no points", () => memory(0, 1), [1000, 1000, 1000]],
    ["a blockDuration", () => memory(1, 1, { blockDuration: 60 }), ["ran", 60_000, 60_000]],
    ["a union", () => new RateLimiterUnion(memory(1, 1), memory(2, 60)), ["ran", 1000, 60_000]],
    [
      "a union that never resets",
      () => new RateLimiterUnion(memory(1, 1), memory(2, 0)),
      ["ran", 1000, Infinity],
    ],
    [
      "a union with a failed store",
      () => new RateLimiterUnion(broken(), memory(1, 1)),
      [failed, 1000, 1000],
    ],
    [
      "a bursty limiter",
      () => new BurstyRateLimiter(memory(1, 1), memory(1, 60)),
      ["ran", "ran", 1000],
    ],
    [
      "a bursty limiter with a failed store",
      () => new BurstyRateLimiter(memory(1, 1), broken()),
      ["ran", failed, failed],
    ],
    ["a black list", () => listed({ blackList: ["me"] }), [Infinity, Infinity, Infinity]],
    ["a white list", () => listed({ whiteList: ["me"] }), ["ran", "ran", "ran"]],
    [
      "a black list in a union",
      () => new RateLimiterUnion(memory(9, 1), listed({ blackList: ["me"] })),
      [Infinity, Infinity, Infinity],
    ],
    [
      "a timeouts wrapper",
      () => new RLWrapperTimeouts({ limiter: memory(2, 1), timeoutMs: 50 }),
      ["ran", "ran", 1000],
    ],
    ["a failed store", () => broken(), [failed, failed, failed]],
  ])("%s is read as its source says", async (_, make, expected) => {
    expect(await threeCalls(limited(make(), { failOpen }))).toEqual(expected);
  });
});

test.each([
  ["no duration", () => memory(0, 0)],
  ["a black list", () => listed({ blackList: ["me"] })],
])("a call does not wait for a limiter with %s", async (_, make) => {
  await expect(limited(make(), { wait: true })()).rejects.toMatchObject({ retryAfter: Infinity });
  expect(jest.getTimerCount()).toBe(0);
});

test("waiting calls are refused once their key is blocked for good", async () => {
  const limiter = memory(1, 1);
  const call = limited(limiter, { wait: true });
  const outcomes = [call(), call(), call()].map(track);
  await advance(500);
  await limiter.block("me", 0);
  await advance(500);
  const refused = { error: expect.objectContaining({ retryAfter: Infinity }) };
  expect(outcomes).toEqual([{ value: "ran" }, refused, refused]);
});

test("a timeouts wrapper's insurance limiter answers for a store that hangs", async () => {
  const wrapper = { limiter: broken(never), timeoutMs: 50, insuranceLimiter: memory(2, 60) };
  const outcome = track(threeCalls(limited(new RLWrapperTimeouts(wrapper))));
  await advance(150);
  expect(outcome).toEqual({ value: ["ran", "ran", 59_900] });
});

describe.each([
  ["a local limit", () => ({ limit: 1, per: "1s" })],
  ["a limiter", () => ({ limiter: memory(1, 1) })],
  ["a union", () => ({ limiter: new RateLimiterUnion(memory(1, 1), memory(1000, 60)) })],
  ["a bursty limiter", () => ({ limiter: new BurstyRateLimiter(memory(1, 1), memory(0, 60)) })],
])("the queue of %s", (_, limit) => {
  test("drains in order at the full rate while more calls arrive", async () => {
    const ran = [];
    const send = rateLimit({ ...limit(), wait: true })(async (n) => ran.push(n));
    for (let n = 0; n < 100; n++) {
      send(n);
      await advance(99);
    }
    expect(ran).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });
});

test("arrivals drain a local queue when a busy event loop keeps its timer from firing", async () => {
  let time = 0;
  jest.spyOn(performance, "now").mockImplementation(() => time);
  let ran = 0;
  const send = rateLimit({ limit: 1, per: 10, wait: true })(async () => ran++);
  for (; time < 1000; time++) send();
  await advance();
  expect(ran).toBe(100);
});
