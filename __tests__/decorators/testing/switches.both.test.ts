import * as kit from "wrapkit";
import { traced } from "wrapkit/otel";
import { bypass, resetAll, skipBackoff } from "wrapkit/testing";
import { forms } from "../../support/forms.js";
import { advance, memoryLogger, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

const undos = [];
const untilEnd = (undo) => undos.push(undo) && undo;
afterEach(() => undos.splice(0).forEach((undo) => undo()));

const logger = memoryLogger();
const doubled = kit.defineDecorator("doubled", (fn) => async (n) => 2 * (await fn(n)));
const fail = () => Promise.reject("down");

/** Each decorator, with arguments that make it change the outcome, the runs or the log. */
const noticeable = Object.entries({
  retry: [{ delay: 1 }],
  timeout: [1],
  circuitBreaker: [{ failures: 1 }],
  fallback: [() => "substitute"],
  concurrency: [1],
  rateLimit: [{ limit: 1, per: "1h" }],
  debounce: [10],
  throttle: [10],
  memoize: [],
  once: [],
  repeat: [2],
  before: [fail],
  after: [fail],
  around: [() => "instead"],
  mapResult: [() => "mapped"],
  logged: [{ logger }],
  timed: [{ logger }],
  deprecated: ["Old.", { logger }],
})
  .map(([name, args]) => [name, kit[name], args])
  .concat([["a user's own", doubled, []]]);

describe.each(forms)("on %s", (_title, form) => {
  async function effects(decorator) {
    const [start, runs] = [performance.now(), []];
    const { call } = decorator(async (n) => {
      runs.push([n, performance.now() - start]);
      await sleep(5);
      return n || fail();
    });
    const calls = [call(1), call(1), call(0)].map(track);
    await advance(100);
    calls.push(track(call(1)));
    await jest.runAllTimersAsync();
    return { calls, runs, lines: logger.lines.splice(0) };
  }

  test.each(noticeable)(
    "bypass passes calls through %s, until undone",
    async (_name, kind, args) => {
      const plain = await effects((call) => ({ call }));
      let body;
      const member = form(kind(...args), (n) => body(n));
      const decorated = (given) => (body = given) && member;
      const undo = untilEnd(bypass(kind));
      expect(await effects(decorated)).toEqual(plain);
      undo();
      expect(await effects(decorated)).not.toEqual(plain);
    },
  );

  test("skipBackoff makes every attempt with no wait, until undone", async () => {
    const [body, beforeRetry] = [jest.fn(() => Promise.reject({ retryAfter: 5000 })), jest.fn()];
    const { call } = form(kit.retry({ attempts: 4, delay: "10s", beforeRetry }), body);
    const undo = untilEnd(skipBackoff());
    await expect(call()).rejects.toEqual({ retryAfter: 5000 });
    expect([body.mock.calls.length, beforeRetry.mock.calls.length]).toEqual([4, 3]);
    undo();
    track(call());
    await advance(4999);
    expect(body).toHaveBeenCalledTimes(5);
  });
});

test("bypass leaves the rest of a stack at work, and reaches a whole class and a getter", () => {
  const undo = untilEnd(bypass(kit.retry, kit.cachedProperty, traced));
  let runs = 0;
  @kit.retry
  class Client {
    @kit.stack(kit.counted, kit.retry) send() {
      throw ++runs;
    }
    @kit.cachedProperty get token() {
      return {};
    }
  }
  const client = new Client();
  expect(() => client.send()).toThrow();
  expect([runs, kit.counted.of(Client, "send").count]).toEqual([1, 1]);
  expect(client.token).not.toBe(client.token);
  undo();
  expect(client.token).toBe(client.token);
});

test("a bypassed decorator does not ask the instance for its options", async () => {
  untilEnd(bypass(kit.timeout));
  expect(await kit.timeout((self) => self.config.timeout)(async () => "ok")()).toBe("ok");
});

test.each([
  ["bypass", () => bypass(kit.retry), 1],
  ["skipBackoff", skipBackoff, 3],
])(
  "%s lasts until each call of it is undone, and outlasts resetAll",
  async (_name, change, runs) => {
    const runsAtOnce = async () => {
      const body = jest.fn(fail);
      const outcome = track(kit.retry({ jitter: "none" })(async () => body())());
      await advance();
      return outcome.error && body.mock.calls.length;
    };
    const [first, second] = [untilEnd(change()), untilEnd(change())];
    first();
    first();
    resetAll();
    expect(await runsAtOnce()).toBe(runs);
    second();
    expect(await runsAtOnce()).toBeUndefined();
  },
);

test.each([
  ["@authorize", kit.authorize, "@authorize cannot be switched off"],
  ["@validate", kit.validate, "@validate cannot be switched off"],
  ["a user's guard", kit.defineDecorator("staff", (fn) => fn, { role: "guard" }), "@staff cannot"],
  ["a decorator with its options", kit.retry({ attempts: 2 }), "argument 2 must be a decorator"],
  ["a stack", kit.stack(kit.retry), "argument 2 must be a decorator"],
  ["a name", "retry", "argument 2 must be a decorator"],
])("bypass of %s is a TypeError, and switches nothing off", (_name, refused, message) => {
  expect(() => bypass(kit.memoize, refused)).toThrow(TypeError);
  expect(() => bypass(kit.memoize, refused)).toThrow(message);
  const find = kit.memoize(() => ({}));
  expect(find()).toBe(find());
});

test("under skipBackoff, the waits that were left out count toward within", async () => {
  untilEnd(skipBackoff());
  const body = jest.fn(fail);
  const call = kit.retry({ attempts: Infinity, within: 35, delay: () => 10 })(async () => body());
  await expect(call()).rejects.toBe("down");
  expect(body).toHaveBeenCalledTimes(4);
});

test("under skipBackoff, a timeout still ends endless attempts", async () => {
  jest.useRealTimers();
  untilEnd(skipBackoff());
  const call = kit.stack(kit.timeout(5), kit.retry({ attempts: Infinity }))(fail);
  await expect(call()).rejects.toThrow(kit.TimeoutError);
});
