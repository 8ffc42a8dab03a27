import { RateLimiterMemory } from "rate-limiter-flexible";
import * as kit from "wrapkit";
import { resetAll } from "wrapkit/testing";
import { forms } from "../../support/forms.js";
import { advance, deferred, isCollected, memoryLogger, never } from "../../support/helpers.js";
import { track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
afterEach(resetAll);

const key = () => "key";
const hourly = { limit: 1, per: "1h" };
const limiter = () => new RateLimiterMemory({ points: 1, duration: 3600 });
const own = kit.defineDecorator("own", (fn, { scope }, member) => {
  const stateOf = member.state(() => ({ used: false }), scope);
  return function () {
    if (stateOf(this).used) throw "used";
    stateOf(this).used = true;
    return fn.call(this);
  };
});

/** Decorators that keep a second call from the method, and the scopes that they take. */
const all = ["instance", "class", "shared"];
const blockers = [
  [
    "circuitBreaker",
    (scope) => kit.circuitBreaker({ failures: 1, scope }),
    all,
    () => Promise.reject("down"),
  ],
  [
    "keyed circuitBreaker",
    (scope) => kit.circuitBreaker({ failures: 1, key, scope }),
    all,
    () => Promise.reject("down"),
  ],
  ["concurrency", (scope) => kit.concurrency(1, { queue: 0, scope }), all, never],
  ["rateLimit", (scope) => kit.rateLimit({ ...hourly, key, scope }), all],
  ["memoize", (scope) => kit.memoize({ scope }), ["instance", "class"]],
  ["memoize in flight", (scope) => kit.memoize({ scope }), ["instance"], never],
  ["once", (scope) => kit.once({ scope }), ["instance", "class"]],
  ["throttle", (scope) => kit.throttle("1h", { trailing: false, scope }), ["instance", "class"]],
  ["debounce", (scope) => kit.debounce("1h", { leading: true, scope }), ["instance", "class"]],
  ["a user's own", (scope) => own({ scope }), all],
].flatMap(([name, make, scopes, act]) => scopes.map((scope) => [name, scope, make, act]));

/** Decorators that hold or queue a second call while the first has not ended. */
const holders = [
  ["concurrency", () => kit.concurrency(1)],
  ["keyed concurrency", () => kit.concurrency(1, { key, scope: "instance" })],
  ["rateLimit", () => kit.rateLimit({ ...hourly, wait: true, scope: "shared" })],
  ["rateLimit with a limiter", () => kit.rateLimit({ limiter: limiter(), wait: true })],
  ["debounce", () => kit.debounce("1h", { leading: true })],
  ["throttle", () => kit.throttle("1h", { key })],
];

describe.each(forms)("on %s", (_title, form) => {
  test.each(blockers)("%s of scope %s is as new, each time", async (_name, scope, make, act) => {
    const body = jest.fn(act);
    const { call } = form(make(scope), body);
    for (const round of [1, 2, 3]) {
      for (const _ of [1, 2]) {
        track(call());
        await advance();
      }
      expect(body).toHaveBeenCalledTimes(round);
      resetAll();
    }
  });

  test.each(holders)("%s cancels the calls that wait, and they never run", async (_name, make) => {
    const run = deferred();
    const body = jest.fn(() => run.promise);
    const { call } = form(make(), body);
    const calls = [call(), call(), call(new AbortController().signal)].map(track);
    await advance();
    resetAll();
    run.resolve("ok");
    await jest.runAllTimersAsync();
    const cancelled = { error: expect.any(kit.CancelledError) };
    expect(calls).toEqual([{ value: "ok" }, cancelled, cancelled]);
    expect(body).toHaveBeenCalledTimes(1);
  });

  test("figures are zero, also through controls from before", async () => {
    const { counted, timed, memoize, circuitBreaker } = kit;
    const policy = kit.stack(counted, timed({ log: false }), memoize, circuitBreaker);
    const { call, controls } = form(policy, () => "ok");
    const [count, timing, memo, breaker] = [counted, timed, memoize, circuitBreaker].map(controls);
    const figures = () => [count.count, timing.stats().count, memo.info().misses, breaker.state];
    await call();
    breaker.open(Infinity);
    expect(figures()).toEqual([1, 1, 1, "open"]);
    resetAll();
    expect(kit.liveState()).toEqual([]);
    expect(figures()).toEqual([0, 0, 0, "closed"]);
  });

  test("a call that ends after it leaves no result, failure or free slot behind", async () => {
    const { memoize, circuitBreaker, concurrency } = kit;
    const policy = kit.stack(memoize, circuitBreaker({ failures: 1 }), concurrency(2));
    const { call, controls } = form(policy, (run) => run.promise);
    const [good, bad] = [deferred(), deferred()];
    const calls = Promise.allSettled([call(good), call(bad)]);
    resetAll();
    good.resolve();
    bad.reject("down");
    await calls;
    expect(controls(memoize).info().size).toBe(0);
    expect([controls(circuitBreaker).state, controls(concurrency).active]).toEqual(["closed", 0]);
  });
});

test("the calls that it cancels leave no figures behind", async () => {
  const call = kit.stack(kit.counted, kit.timed({ log: false }), kit.debounce(10))(async () => {});
  track(call());
  resetAll();
  await advance();
  expect([kit.liveState(), kit.counted.of(call).count]).toEqual([[], 0]);
});

test("a call that is waiting to retry does not open the next test's circuit", async () => {
  const policy = kit.stack(kit.retry({ delay: () => 10 }), kit.circuitBreaker({ failures: 2 }));
  const call = policy(() => Promise.reject("down"));
  track(call());
  await advance();
  resetAll();
  await advance(20);
  expect(kit.circuitBreaker.of(call).state).toBe("closed");
});

test("a call that is still asking a limiter does not join a queue that has been cancelled", async () => {
  const body = jest.fn(async () => {});
  const call = kit.rateLimit({ limiter: limiter(), wait: true })(body);
  await call();
  const asking = track(call());
  resetAll();
  await jest.runAllTimersAsync();
  expect([asking, body.mock.calls.length]).toEqual([{ error: expect.any(kit.CancelledError) }, 1]);
});

test("a singleton, a cached property and a deprecation warning come anew", () => {
  const logger = memoryLogger();
  @kit.singleton
  class Config {
    @kit.cachedProperty get token() {
      return {};
    }
    @kit.deprecated("Use token.", { logger }) old() {}
  }
  const config = new Config();
  const { token } = config;
  config.old();
  resetAll();
  expect([new Config() === config, new Config() === new Config()]).toEqual([false, true]);
  expect([config.token === token, config.token === config.token]).toEqual([false, true]);
  config.old();
  config.old();
  expect(logger.lines).toHaveLength(2);
});

test("it works on a class that was defined and used before the entry was imported", async () => {
  await jest.isolateModulesAsync(async () => {
    const { circuitBreaker, debounce, memoize } = await import("wrapkit");
    class Early {
      @circuitBreaker charge() {}
      @memoize find() {
        return {};
      }
      @debounce(10) async save() {}
    }
    const early = new Early();
    const [found, saving] = [early.find(), early.save()];
    circuitBreaker.of(Early, "charge").open();
    (await import("wrapkit/testing")).resetAll();
    expect([early.charge(), early.find() === found]).toEqual([undefined, false]);
    await expect(saving).rejects.toMatchObject({ code: "CANCELLED" });
  });
});

test.each([
  ["after a reset", resetAll],
  ["without one", () => jest.runAllTimersAsync()],
])("no decorator keeps an instance alive %s", async (_when, end) => {
  const makers = [
    ...holders,
    ...blockers.map(([name, scope, make]) => [`${name} of scope ${scope}`, () => make(scope)]),
  ];
  const used = [];
  async function use(name, form, decorator) {
    const { call, self } = form(decorator, () => {});
    // The class and the decorator stay, as they do in an application.
    used.push({ name, instance: new WeakRef(self), kept: [self.constructor, decorator] });
    const calls = Promise.allSettled([call(), call()]);
    await advance();
    await end();
    await calls;
  }
  for (const [title, form] of forms.filter(([title]) => !title.includes("static")))
    for (const [name, make] of makers) await use(`${name} on ${title}`, form, make());

  expect(await isCollected(() => ({}))).toBe(true);
  expect(used.filter(({ instance }) => instance.deref()).map(({ name }) => name)).toEqual([]);
});
