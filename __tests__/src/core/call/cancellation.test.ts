import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners } from "node:events";
import { z } from "zod";
import * as kit from "wrapkit";
import { cached, memoryStore } from "wrapkit/cache";
import { advance, never, sleep, track, useFakeTimers } from "../../../support/helpers.js";

useFakeTimers();

const slowly = (value) => sleep(10).then(() => value);

/** Decorators under which a second call starts its method only after a wait. */
const delaying = {
  retry: () =>
    kit.stack(
      kit.retry({ delay: 10, jitter: "none" }),
      kit.before((_id, _signal, tries = []) => {
        if (tries.push(1) === 1) throw new Error("once");
      }),
    ),
  concurrency: () => kit.concurrency(1),
  rateLimit: () => kit.rateLimit({ limit: 1, per: 10, wait: true }),
  "a shared rateLimit": () => kit.rateLimit({ limiter: { consume: slowly } }),
  debounce: () => kit.debounce(10),
  throttle: () => kit.throttle(10),
  before: () => kit.before(slowly),
  authorize: () => kit.authorize(() => slowly(true)),
  validate: () => kit.validate({ args: [z.any().refine(() => slowly(true))] }),
  cached: () => cached({ name: "a", ttl: 1, store: memoryStore(), key: (id) => id }),
};

describe.each(Object.entries(delaying))("under %s", (_name, make) => {
  const afterAnother = (call, ...args) => {
    track(call("first", undefined, [0]));
    return call("second", ...args, []);
  };

  test("late work runs in its own caller's context and deadline", async () => {
    const context = new AsyncLocalStorage();
    const seen = {};
    const call = kit.stack(
      kit.timeout(100),
      make(),
    )(async (id) => {
      seen[id] = [context.getStore(), kit.callSignal()];
      await (id === "second" ? never() : sleep(5));
    });
    context.run("first", () => track(call("first", undefined, [0])));
    context.run("second", () => track(call("second", undefined, [])));
    await advance(99);
    expect([seen.second[0], seen.second[1].aborted]).toEqual(["second", false]);
    await advance(1);
    // A debounced run is shared with the first caller, whose deadline is the same.
    expect(seen.second[1].reason).toBeInstanceOf(kit.TimeoutError);
  });

  test("an abort ends the wait at once with its reason, and leaves nothing behind", async () => {
    const started = [];
    const call = make()(async (id) => {
      started.push(id);
      await sleep(5);
    });
    const controller = new AbortController();
    const second = track(afterAnother(call, controller.signal));
    controller.abort("gone");
    await advance();
    expect(second).toEqual({ error: "gone" });
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
    await advance(50);
    expect(jest.getTimerCount()).toBe(0);
    expect(started).not.toContain("second");
  });
});

test("many waits on one signal add a single listener", async () => {
  const { signal } = new AbortController();
  const call = kit.timeout(100)(async () => sleep(10));
  const calls = Array.from({ length: 50 }, () => call({ signal }));
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  await advance(10);
  await Promise.all(calls);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});

describe.each([
  ["memoize", () => kit.memoize],
  ["once", () => kit.once],
  ["cached", () => cached({ name: "a", ttl: 99, store: memoryStore() })],
  ["debounce", () => kit.debounce(0)],
  ["throttle", () => kit.throttle(99, { trailing: false })],
])("a run shared by %s", (_name, make) => {
  async function twoCallers() {
    const signals = [];
    const call = make()(async (_id, { signal }) => {
      signals.push(signal);
      return slowly("done");
    });
    const controllers = [new AbortController(), new AbortController()];
    const options = controllers.map(({ signal }) => Object.freeze({ page: 1, signal }));
    const calls = options.map((given) => track(call("a", given)));
    await advance(1);
    return { call, signals, controllers, calls };
  }

  test("goes on for the others when one caller aborts", async () => {
    const { signals, controllers, calls } = await twoCallers();
    controllers[0].abort("gone");
    await advance(10);
    expect(calls).toEqual([{ error: "gone" }, { value: "done" }]);
    expect(signals.map(({ aborted }) => aborted)).toEqual([false]);
  });

  test("is aborted once all have, and is not joined again", async () => {
    const { call, signals, controllers } = await twoCallers();
    controllers.forEach((controller) => controller.abort());
    const next = track(call("a", { page: 1, signal: new AbortController().signal }));
    await advance(11);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
    expect(next).toEqual({ value: "done" });
  });
});

test("a deadline does not cancel what its method sets off in another member", async () => {
  const saved = jest.fn();
  class Editor {
    @kit.debounce(40) save() {
      saved(kit.callSignal());
    }
    @kit.timeout(10) async handle() {
      this.save();
      await never();
    }
  }
  const call = track(new Editor().handle());
  await advance(40);
  expect([call.error.code, saved.mock.calls]).toEqual(["TIMEOUT", [[undefined]]]);
});

test("a deadline reaches a wait in its own stack through another library's wrapper", async () => {
  const foreign = (fn) =>
    function (...args) {
      return fn.apply(this, args);
    };
  class Feed {
    @kit.timeout(10) @foreign @kit.retry({ delay: "1s", jitter: "none" }) async load() {
      throw new Error("down");
    }
  }
  track(new Feed().load());
  await advance(10);
  expect(jest.getTimerCount()).toBe(0);
});
