import { circuitBreaker, debounce, memoize, rateLimit, retry, throttle } from "wrapkit";
import { never, useFakeTimers } from "../../../support/helpers.js";

// No timer fires here. Only the two clocks move, each by itself.
useFakeTimers();

const MINUTE = 60_000;
let clocks;
beforeEach(() => {
  clocks = { wall: 1e12, monotonic: 1000 };
  jest.spyOn(Date, "now").mockImplementation(() => clocks.wall);
  jest.spyOn(performance, "now").mockImplementation(() => clocks.monotonic);
});

function pass(wall, monotonic) {
  clocks.wall += wall;
  clocks.monotonic += monotonic;
}

function attempt(call) {
  try {
    call();
  } catch {
    // Only whether the method ran is of interest.
  }
}

/** Calls now, and returns the function that tells whether another call runs the method. */
const runsAgain =
  (decorator, work = () => {}) =>
  () => {
    const method = jest.fn(work);
    const call = decorator(method);
    attempt(call);
    return () => (attempt(call), method.mock.calls.length === 2);
  };

function fail() {
  throw new Error("down");
}

// Each subject starts a period of a minute, and returns the function that tells whether it is over.
describe.each([
  ["a ttl", runsAgain(memoize({ ttl: "1m" }))],
  ["a cooldown", runsAgain(circuitBreaker({ failures: 1, cooldown: "1m" }), fail)],
  ["a rate window", runsAgain(rateLimit({ limit: 1, per: "1m" }))],
  ["a throttle's wait", runsAgain(throttle("1m"))],
  ["a leading debounce's wait", runsAgain(debounce("1m", { leading: true }))],
  [
    "a debounce's maxWait",
    () => {
      const method = jest.fn();
      const call = debounce("1m", { maxWait: "1m" })(method);
      call();
      return () => (call(), method.mock.calls.length === 1);
    },
  ],
  [
    "a breaker's window",
    () => {
      const call = circuitBreaker({ rate: 1, minimumCalls: 2, window: "1m" })(fail);
      attempt(call);
      return () => (attempt(call), circuitBreaker.of(call).state === "closed");
    },
  ],
  [
    "a hung trial",
    () => {
      const method = jest.fn(never).mockImplementationOnce(fail);
      const call = circuitBreaker({ failures: 1, cooldown: "1m" })(method);
      attempt(call);
      pass(MINUTE, MINUTE);
      call();
      return () => (attempt(() => call().catch(() => {})), method.mock.calls.length === 3);
    },
  ],
])("%s", (_, start) => {
  test.each([
    ["is over after a suspend", MINUTE, 0, true],
    ["is over by the monotonic clock alone", 0, MINUTE, true],
    ["is not prolonged by setting the clock back", -60 * MINUTE, MINUTE, true],
    ["is not ended by setting the clock back", -60 * MINUTE, 1, false],
    ["is not over before either clock says so", MINUTE - 1, MINUTE - 1, false],
  ])("%s", (_, wall, monotonic, expected) => {
    const isOver = start();
    pass(wall, monotonic);
    expect(isOver()).toBe(expected);
  });
});

test("a suspend counts toward a retry's within", () => {
  const method = jest.fn(() => (pass(2 * MINUTE, 0), fail()));
  expect(retry({ within: "1m" })(method)).toThrow("down");
  expect(method).toHaveBeenCalledTimes(1);
});

test("an entry from before the clock was set back leaves the cache on time", () => {
  const load = memoize({ ttl: "1m" })((id) => id);
  load("older");
  pass(-60 * MINUTE, MINUTE / 2);
  load("newer");
  pass(MINUTE / 2, MINUTE / 2);
  const { has, info } = memoize.of(load);
  expect([has("older"), has("newer"), info().size]).toEqual([false, true, 1]);
});

test("a wait that a refusal names is not prolonged by setting the clock back", () => {
  const call = rateLimit({ limit: 1, per: "1m" })(() => {});
  call();
  pass(-60 * MINUTE, 1000);
  expect(call).toThrow(expect.objectContaining({ retryAfter: 59_000 }));
});
