import * as kit from "wrapkit";
import { currentCall, defineDecorator } from "wrapkit/authoring";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { resetAll, skipBackoff } from "wrapkit/testing";
import { hedge } from "../../../../examples/support/hedge.js";
import { advance, never, sleep, track, useFakeTimers } from "../../../support/helpers.js";

useFakeTimers();
afterEach(resetAll);

const { stack, timeout } = kit;
const withCall = (act) =>
  defineDecorator(
    "own",
    (fn, _, member) =>
      function (...args) {
        return act(currentCall(member, this, args), fn);
      },
  );
const abortsAfter = (ms) => {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), ms);
  return controller.signal;
};
const later = async (next, ...args) => next(...(await args));

/** Each ends its call after 10 ms, while the method runs on. */
const endsEarly = [
  ["a timeout", () => timeout(10)],
  ["two timeouts", () => stack(timeout(10), timeout(50))],
  ["an abort under a timeout", () => timeout("1s"), () => [abortsAfter(10)]],
  ["an abort of a shared run", () => kit.memoize, () => [abortsAfter(10)]],
  ["an abort of a fork", () => hedge("1s"), () => [abortsAfter(10)]],
  ["a timeout below a hook that awaits", () => stack(kit.around(later), timeout(10))],
  ["a timeout below a shared run", () => stack(kit.memoize, timeout(10))],
  [
    "a timeout that a fallback hides",
    () =>
      stack(
        kit.fallback(() => 0),
        timeout(10),
      ),
  ],
];

describe.each(endsEarly)("after %s", (...[, below, args = () => []]) => {
  test("a decorator above learns when the work has ended", async () => {
    let ended;
    const watch = withCall((call, fn) =>
      call.run(fn).finally(() => (ended = track(call.workEnded()))),
    );
    track(stack(watch, below())(() => sleep(100).then(() => Promise.reject("late")))(...args()));
    await advance(99);
    expect(ended).toEqual({});
    await advance(1);
    expect(ended).toEqual({ value: undefined });
  });

  test("@invalidates removes its tags at once, and again when the write lands", async () => {
    const store = memoryStore();
    let row = "old";
    const load = jest.fn(async () => row);
    const find = cached({ name: "row", ttl: "1h", tags: ["row"], store })(load);
    const rename = stack(
      invalidates({ tags: ["row"], store }),
      below(),
    )(() => sleep(100).then(() => (row = "new")));
    await find();
    track(rename(...args()));
    await advance(50);
    expect([await find(), load.mock.calls.length]).toEqual(["old", 2]);
    await advance(50);
    expect(await find()).toBe("new");
  });
});

test("each attempt that lands late is invalidated, with its resultTags, though another hangs", async () => {
  const store = memoryStore();
  const removed = jest.spyOn(store, "invalidate");
  const body = jest
    .fn(never)
    .mockImplementationOnce(never)
    .mockImplementationOnce(() => sleep(100).then(() => 7));
  const policy = stack(
    invalidates({ tags: ["all"], resultTags: (id) => [`id:${id}`], store }),
    kit.retry({ delay: 0 }),
    timeout(10),
  );
  track(policy(body)());
  await advance(200);
  expect(removed.mock.calls).toEqual([[["tag:all"]], [["tag:all", "tag:id:7"]]]);
});

test("work that ends with its call has no late end, and another method's work is not this call's", async () => {
  const listener = jest.fn();
  const other = timeout(10)(() => sleep(100));
  const watch = withCall((call, fn) => {
    call.onLateEnd(listener);
    return call.run(fn).then(() => call.workEnded());
  });
  const outcome = track(stack(watch, timeout(50))(async () => void track(other()))());
  await advance();
  expect(outcome).toEqual({ value: undefined });
  await advance(100);
  expect(listener).not.toHaveBeenCalled();
});

describe("a wait", () => {
  test("whose begin throws rejects, and no longer listens", async () => {
    const controller = new AbortController();
    const stopped = jest.spyOn(controller.signal, "removeEventListener");
    const call = withCall((call) => call.wait(() => JSON.parse("full")))(never);
    await expect(call(controller.signal)).rejects.toThrow("JSON");
    expect([stopped.mock.calls.length, await kit.drain()]).toEqual([1, true]);
  });

  test("that aborts as it begins is given up once", async () => {
    const [controller, giveUp] = [new AbortController(), jest.fn()];
    const call = withCall((call) => call.wait(() => (controller.abort("gone"), giveUp)))(never);
    await expect(call(controller.signal)).rejects.toBe("gone");
    expect(giveUp).toHaveBeenCalledTimes(1);
  });

  test.each([
    ["sleep", (call) => call.sleep(10)],
    ["race", (call) => call.race(never())],
    ["wait", (call) => call.wait(() => () => {})],
    ["timer of its own", () => sleep(10)],
  ])("in a user's %s is cancelled by resetAll", async (_, wait) => {
    const body = jest.fn();
    const outcome = track(withCall((call, fn) => wait(call).then(() => call.run(fn)))(body)());
    resetAll();
    await advance(10);
    expect([outcome, body.mock.calls]).toEqual([{ error: expect.any(kit.CancelledError) }, []]);
  });
});

test.each([{}, { delay: 0 }])(
  "a retry in mid-attempt makes no more after resetAll, with %o",
  async (options) => {
    const undo = skipBackoff();
    const [body, onRetry] = [jest.fn(() => sleep(5).then(() => Promise.reject("down"))), jest.fn()];
    const outcome = track(kit.retry({ onRetry, ...options })(body)());
    resetAll();
    await advance(100);
    undo();
    expect([outcome, body.mock.calls.length, onRetry.mock.calls]).toEqual([
      { error: expect.any(kit.CancelledError) },
      1,
      [],
    ]);
  },
);

test.each([
  ["@memoize", () => kit.memoize],
  ["@debounce", () => kit.debounce(1)],
])("a late write below a timeout and %s has its resultTags removed", async (_, shared) => {
  const store = memoryStore();
  const removed = jest.spyOn(store, "invalidate");
  track(
    stack(
      invalidates({ resultTags: (id) => [id], store }),
      timeout(10),
      shared(),
    )(() => sleep(100).then(() => "7"))(),
  );
  await advance(200);
  expect(removed.mock.calls).toEqual([[["tag:7"]]]);
});

test.each([
  ["@debounce", () => kit.debounce(1)],
  ["@throttle", () => kit.throttle(50, { trailing: false })],
])("every caller whom %s merged hears of the late end", async (_, paced) => {
  const heard = [];
  const watch = withCall(
    (call, fn) => (call.onLateEnd(() => heard.push(call.args[0])), call.run(fn)),
  );
  const save = stack(watch, paced(), timeout(10))(() => sleep(100));
  [save("a"), save("b")].forEach(track);
  await advance(200);
  expect(heard).toEqual(["a", "b"]);
});

test("a method that advances fake timers past its own limit times out", async () => {
  await expect(timeout(10)(async () => jest.advanceTimersByTime(50))()).rejects.toThrow(
    kit.TimeoutError,
  );
  expect(await kit.drain()).toBe(true);
});

test.each([
  ["@throttle", () => kit.throttle(10)],
  ["a waiting @rateLimit", () => kit.rateLimit({ limit: 1, per: 10, wait: true })],
  ["call.run", () => withCall((call, fn) => call.run(fn))],
])(
  "%s passes on the very promise of a method that is not async, which it may have handled",
  (_, make) => {
    const promise = never();
    expect(make()(() => promise)()).toBe(promise);
  },
);
