import * as kit from "wrapkit";
import { forms } from "../support/forms.js";
import { advance, never, sleep, thrownBy, track, useFakeTimers } from "../support/helpers.js";

useFakeTimers();

const { circuitBreaker, concurrency, debounce, memoize, rateLimit, retry, throttle, timeout } = kit;
const steady = { delay: 10, jitter: "none" };
const hanging = { consume: never };
const waiting = { limit: 1, per: 50, wait: true };

/** Each option: how to give it, two values that behave differently, and whether it is a duration. */
const options = [
  ["retry attempts", (attempts) => retry({ ...steady, attempts }), [2, 3]],
  ["retry factor", (factor) => retry({ ...steady, factor }), [1, 3]],
  ["retry maxDelay", (maxDelay) => retry({ ...steady, maxDelay }), [5, 15], "duration"],
  ["retry within", (within) => retry({ ...steady, within }), [10, 40], "duration"],
  ["timeout duration", (duration) => timeout(duration), [3, 9], "duration"],
  ["circuitBreaker failures", (failures) => circuitBreaker({ failures }), [1, 2]],
  ["circuitBreaker rate", (rate) => circuitBreaker({ rate, minimumCalls: 2 }), [0.3, 1]],
  [
    "circuitBreaker window",
    (window) => circuitBreaker({ rate: 0.3, minimumCalls: 3, window }),
    [2, 100],
    "duration",
  ],
  [
    "circuitBreaker minimumCalls",
    (minimumCalls) => circuitBreaker({ rate: 0.3, minimumCalls }),
    [2, 20],
  ],
  [
    "circuitBreaker cooldown",
    (cooldown) => circuitBreaker({ failures: 1, cooldown }),
    [3, 100],
    "duration",
  ],
  ["concurrency limit", (limit) => concurrency(limit), [1, 2]],
  ["concurrency queue", (queue) => concurrency(1, { queue }), [0, 5]],
  ["rateLimit limit", (limit) => rateLimit({ limit, per: 20 }), [1, 3]],
  ["rateLimit per", (per) => rateLimit({ limit: 1, per }), [7, 20], "duration"],
  ["rateLimit queue", (queue) => rateLimit({ ...waiting, queue }), [0, 2]],
  [
    "rateLimit storeTimeout",
    (storeTimeout) => rateLimit({ limiter: hanging, storeTimeout }),
    [5, 9],
    "duration",
  ],
  ["debounce wait", (wait) => debounce(wait), [2, 9], "duration"],
  ["debounce maxWait", (maxWait) => debounce(9, { maxWait }), [10, 20], "duration"],
  ["throttle wait", (wait) => throttle(wait), [6, 14], "duration"],
  ["memoize max", (max) => memoize({ max }), [1, 5]],
  ["memoize ttl", (ttl) => memoize({ ttl }), [1, 100], "duration"],
];

/** Takes 6 ms, and fails for 1. */
async function work(id) {
  await sleep(6);
  if (id === 1) throw new Error("failed");
  return id;
}

/** Makes a series of overlapping calls, and tells how and when each ended. */
async function history({ call }) {
  const start = performance.now();
  const ends = [];
  for (const id of [0, 1, 2, 0, 1, 1, 2, 0, 2, 0]) {
    const outcome = call(id).catch((error) => error.code ?? error.message);
    ends.push(outcome.then((end) => `${end}@${performance.now() - start}`));
    await advance(4);
  }
  await jest.runAllTimersAsync();
  return Promise.all(ends);
}

const fromConfig = (self) => self.config.value;

describe.each(forms)("on %s", (_title, form) => {
  test.each(options)("%s acts as the literal that it answers", async (_name, make, values) => {
    const saved = make(fromConfig);
    const histories = [];
    for (const value of values) {
      histories.push(await history(form(make(value), work)));
      expect(await history(form(saved, work, { value }))).toEqual(histories.at(-1));
    }
    expect(histories[0]).not.toEqual(histories[1]);
  });

  test.each(options)("%s refuses an answer as it does a literal", async (_name, make, [good]) => {
    const config = {};
    const body = jest.fn(() => "ok");
    const { call } = form(make(fromConfig), body, config);
    for (config.value of [-1, NaN, "", "soon", null, {}]) {
      const { name, message } = thrownBy(() => make(config.value));
      await expect(call()).rejects.toMatchObject({ name, message });
    }
    config.value = Promise.resolve(good);
    await expect(call()).rejects.toThrow("returned a promise");
    expect([body.mock.calls, jest.getTimerCount()]).toEqual([[], 0]);

    // The failed calls have used up nothing.
    config.value = good;
    body.mockImplementation(work);
    expect(await history({ call })).toEqual(await history(form(make(good), work)));
  });

  test("a function for retry's delay is still given the attempt", async () => {
    const delay = jest.fn(() => "5");
    const { call, self } = form(retry({ attempts: 2, delay }), () => Promise.reject("down"));
    const outcome = track(call());
    await advance(5);
    expect([outcome, delay.mock.calls]).toEqual([{ error: "down" }, [[1, "down"]]]);
    expect(delay.mock.contexts[0]).toBe(self);
  });
});

const [[, method]] = forms;

test.each(options.filter((row) => row[3]))(
  "%s may be a string of digits",
  async (_n, make, [ms]) => {
    const expected = await history(method(make(ms), work));
    expect(await history(method(make(`${ms}`), work))).toEqual(expected);
    expect(await history(method(make(fromConfig), work, { value: `${ms}` }))).toEqual(expected);
  },
);

test.each(options)("%s is asked once for a call, and not before", async (_name, make, [value]) => {
  const ask = jest.fn(() => value);
  const { call, self } = method(make(ask), work);
  expect(ask).not.toHaveBeenCalled();
  track(call(1));
  await jest.runAllTimersAsync();
  expect(ask).toHaveBeenCalledTimes(1);
  expect(ask.mock.calls[0][0]).toBe(self);
});

test("each instance has its own values, also on a whole class and in a subclass", () => {
  @retry({ attempts: (self) => self.attempts })
  class Client {
    runs = 0;
    constructor(readonly attempts) {}
    send() {
      throw ++this.runs;
    }
  }
  class Child extends Client {}
  const clients = [new Client(2), new Client(4), new Child(5)];
  expect(clients.map((client) => thrownBy(() => client.send()))).toEqual([2, 4, 5]);
});

test("a bad answer throws from a sync method, and a throwing function fails the call", () => {
  class Client {
    @rateLimit({ limit: () => 0, per: 1 }) bad() {}
    @retry({ attempts: (self) => self.config.attempts }) missing() {}
  }
  expect(() => new Client().bad()).toThrow(
    "@rateLimit: limit must be a whole number from 1, got 0",
  );
  expect(() => new Client().missing()).toThrow("reading 'attempts'");
});

test("a timeout that changes applies to later calls alone", async () => {
  const config = { value: 20 };
  const { call } = method(timeout(fromConfig), never, config);
  const first = track(call());
  config.value = 5;
  const second = track(call());
  await advance(5);
  expect([first, second]).toMatchObject([{}, { error: { code: "TIMEOUT" } }]);
  expect(first).toEqual({});
});

test.each([
  ["debounce", debounce, [5, 30]],
  ["throttle", (wait) => throttle(wait, { leading: false }), [5, 30]],
])("%s follows a wait that changes", async (_name, make, waits) => {
  const config = {};
  const { call } = method(make(fromConfig), () => performance.now(), config);
  for (config.value of waits) {
    const [start, ran] = [performance.now(), call()];
    await advance(100);
    expect((await ran) - start).toBe(config.value);
  }
});

test("a hit does not ask memoize's options", async () => {
  const ttl = jest.fn(() => "1m");
  const { call } = method(memoize({ ttl }), () => "ok");
  await call();
  await call();
  expect(ttl).toHaveBeenCalledTimes(1);
});

test("memoize's controls on a class do not take the class for an instance", () => {
  class Users {
    config = { value: 50 };
    @memoize({ scope: "class", ttl: fromConfig }) find() {}
  }
  expect(memoize.of(Users, "find").info()).toEqual({ hits: 0, misses: 0, size: 0, max: 1000 });
});

test("open() on an instance's controls lasts that instance's cooldown, before any call", async () => {
  const { controls } = method(circuitBreaker({ cooldown: fromConfig }), work, { value: 50 });
  controls(circuitBreaker).open();
  await advance(50);
  expect(controls(circuitBreaker).state).toBe("half-open");
});
