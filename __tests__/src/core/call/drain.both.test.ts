import { RateLimiterMemory } from "rate-limiter-flexible";
import * as kit from "wrapkit";
import { currentCall, defineDecorator } from "wrapkit/authoring";
import { cached, invalidate, invalidates, memoryStore } from "wrapkit/cache";
import { resetAll } from "wrapkit/testing";
import { hedge } from "../../../../examples/support/hedge.js";
import { forms } from "../../../support/forms.js";
import { advance, deferred, never, sleep, track, useFakeTimers } from "../../../support/helpers.js";

const { drain } = kit;
useFakeTimers();
afterEach(resetAll);

const own = (wait) =>
  defineDecorator(
    "own",
    (fn, _, member) =>
      function (...args) {
        const call = currentCall(member, this, args);
        return wait(call).then(() => call.run(fn));
      },
  );

const pause = () => sleep(50);

/** A store that takes 30 ms to answer a read. */
function slowStore() {
  const store = memoryStore();
  return { ...store, read: (...args) => sleep(30).then(() => store.read(...args)) };
}

/** Each has two calls of 100 ms to get through, which are over after so many milliseconds. */
const counted = [
  ["retry", () => kit.retry, 100],
  ["retry with until", () => kit.retry({ until: () => false, attempts: 2, delay: () => 50 }), 250],
  ["timeout", () => kit.timeout("1s"), 100],
  ["a timeout that has passed", () => kit.timeout(10), 100],
  ["concurrency", () => kit.concurrency(1), 200],
  ["a waiting rateLimit", () => kit.rateLimit({ limit: 1, per: 300, wait: true }), 400],
  ["a waiting rateLimit with room", () => kit.rateLimit({ limit: 9, per: 300, wait: true }), 100],
  [
    "a limiter",
    () => kit.rateLimit({ limiter: new RateLimiterMemory({ points: 9, duration: 1 }), wait: true }),
    100,
  ],
  ["debounce", () => kit.debounce("1h"), 100],
  ["throttle", () => kit.throttle("1h"), 100],
  ["throttle with no trailing run", () => kit.throttle("1h", { trailing: false }), 100],
  [
    "debounce above throttle",
    () => kit.stack(kit.debounce("1h"), kit.throttle("1h", { leading: false })),
    100,
  ],
  [
    "a substitute",
    () =>
      kit.stack(
        kit.fallback(() => sleep(200)),
        kit.timeout(10),
      ),
    210,
  ],
  ["invalidates", () => invalidates({ tags: ["t"], store: memoryStore() }), 100],
  ["a cache's lookup", () => cached({ name: "a", ttl: "1h", store: slowStore() }), 130],
  ["an async around", () => kit.around(async (next) => [await next(), await sleep(50)]), 150],
  ["an around that returns a promise", () => kit.around((next) => next().then(pause)), 150],
  ["an async before", () => kit.before(async () => sleep(50)), 150],
  ["an async after", () => kit.after(async () => sleep(50)), 150],
  ["an async mapResult", () => kit.mapResult(async () => sleep(50)), 150],
  ["an after that returns a promise", () => kit.stack(kit.after(pause), kit.retry), 150],
  ["a mapResult that returns a promise", () => kit.stack(kit.mapResult(pause), kit.retry), 150],
  ["a user's sleep", () => own((call) => call.sleep(50)), 150],
  ["a user's race", () => own((call) => call.race(sleep(50))), 150],
  ["a user's fork that lost", () => hedge(30), 130],
];

describe.each(forms)("on %s", (_title, form) => {
  test.each(counted)("drain waits for %s, and no longer", async (_name, make, over) => {
    const { call } = form(make(), () => sleep(100));
    [call(), call()].forEach(track);
    const drained = track(drain());
    await advance(over - 1);
    expect(drained).toEqual({});
    await advance(1);
    expect(drained).toEqual({ value: true });
  });
});

test.each(["before", "after"])(
  "drain waits for an async %s hook of a sync method",
  async (kind) => {
    expect(kit[kind](async () => sleep(50))(() => "done")()).toBe("done");
    const drained = track(drain());
    await advance(49);
    expect(drained).toEqual({});
    await advance(1);
    expect(drained).toEqual({ value: true });
  },
);

test("with nothing to wait for it resolves without a timer, and leaves none", async () => {
  kit.stack(
    kit.logged({ sink() {} }),
    kit.memoize,
    kit.circuitBreaker,
    kit.around((next) => next()),
    kit.after(() => {}),
  )(never)();
  expect([await drain(), await drain({ timeout: 0 }), jest.getTimerCount()]).toEqual([
    true,
    true,
    0,
  ]);
});

test.each([
  [undefined, 10_000],
  [{ timeout: "2s" }, 2000],
])("with %p it gives up after %d ms, and cancels nothing", async (options, ms) => {
  const run = deferred();
  const call = kit.concurrency(1)(() => run.promise);
  const calls = [call(), call()];
  const drained = track(drain(options));
  await advance(ms - 1);
  expect(drained).toEqual({});
  await advance(1);
  run.resolve("ok");
  expect([drained, await Promise.all(calls)]).toEqual([{ value: false }, ["ok", "ok"]]);
});

test("a bad option throws at once", () => {
  expect(() => drain({ timeout: "soon" })).toThrow("drain: timeout must be");
});

test("it runs held calls at once, those that arrive meanwhile too, and then holds calls again", async () => {
  const body = jest.fn();
  const save = kit.debounce("1h")(body);
  save("held");
  kit.timeout("1s")(() => sleep(10).then(() => void save("late")))();
  const drains = [drain(), drain()].map(track);
  expect(body.mock.calls).toEqual([["held"]]);
  await advance(10);
  save("after");
  await advance(10);
  expect([drains, body.mock.calls]).toEqual([
    [{ value: true }, { value: true }],
    [["held"], ["late"]],
  ]);
});

test("it waits through a job that makes one call after another", async () => {
  const step = kit.retry(() => sleep(10));
  const job = track((async () => [await step(), await step(), await step()].length)());
  const drained = track(drain().then(() => ({ ...job })));
  await advance(30);
  expect(drained).toEqual({ value: { value: 3 } });
});

test("a held call that always holds another cannot starve the timeout", async () => {
  let runs = 0;
  const poll = kit.debounce("1h")(() => void (runs++, poll()));
  poll();
  const drained = track(drain({ timeout: 950 }));
  await advance(950);
  expect([drained, runs]).toEqual([{ value: false }, 209]);
});

test("failed, aborted and cancelled calls leave nothing to wait for", async () => {
  const controller = new AbortController();
  for (const [, make] of counted) {
    const fails = make()(() => Promise.reject(new Error("down")));
    const throws = make()(() => {
      throw new Error("down");
    });
    for (const call of [fails, throws])
      for (const args of [[], [controller.signal]]) track((async () => call(...args))());
  }
  track(kit.debounce("9h")(never)(controller.signal));
  controller.abort();
  await advance(4 * 3600_000);
  expect(await drain({ timeout: 0 })).toBe(true);
});

test("it waits for a cache's refresh", async () => {
  let runs = 0;
  const find = cached({ name: "n", ttl: 10, stale: "1h", store: memoryStore() })(
    async () => runs++ && sleep(100),
  );
  await find();
  await advance(10);
  expect(await find()).toBe(0);
  const drained = track(drain());
  await advance(99);
  expect(drained).toEqual({});
  await advance(1);
  expect(drained).toEqual({ value: true });
});

test("it waits for an invalidation that the store has not confirmed", async () => {
  const store = memoryStore();
  const send = jest.spyOn(store, "invalidate").mockRejectedValue(new Error("down"));
  await expect(invalidate(store, ["t"])).rejects.toThrow("down");
  await advance(60_000);
  const drained = track(drain());
  await advance(1000);
  expect(drained).toEqual({});
  send.mockRestore();
  await advance(100);
  expect(drained).toEqual({ value: true });
});

test("resetAll forgets work that hangs, also during a drain", async () => {
  track(kit.retry(never)());
  const drained = track(drain());
  resetAll();
  await advance();
  expect(drained).toEqual({ value: true });
});
