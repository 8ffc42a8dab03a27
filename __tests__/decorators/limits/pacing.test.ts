import { CancelledError, debounce, throttle } from "wrapkit";
import { advance, thrownBy, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

/** Calls at the given times, with the time as argument. Gives "argument@time" as each caller saw it. */
async function settle(decorator, times) {
  const start = performance.now();
  const call = decorator(async (at) => `${at}@${performance.now() - start}`);
  const calls = [];
  for (const at of times) {
    await advance(start + at - performance.now());
    calls.push(call(at));
  }
  await jest.runAllTimersAsync();
  return Promise.all(calls);
}

test("debounce runs the last call after a quiet time, or at maxWait", async () => {
  expect(await settle(debounce(10), [0, 9, 18, 30])).toEqual(["18@28", "18@28", "18@28", "30@40"]);
  expect(await settle(debounce(10, { maxWait: 20 }), [0, 9, 18, 27])).toEqual([
    "18@20",
    "18@20",
    "18@20",
    "27@37",
  ]);
  expect(await settle(debounce(10, { key: (at) => at % 2 }), [0, 1, 2])).toEqual([
    "2@12",
    "1@11",
    "2@12",
  ]);
});

test("throttle runs at once, and then at most once in each wait", async () => {
  expect(await settle(throttle(10), [0, 3, 6, 12, 40])).toEqual([
    "0@0",
    "6@10",
    "6@10",
    "12@20",
    "40@40",
  ]);
  expect(await settle(throttle(10, { trailing: false }), [0, 3, 10])).toEqual([
    "0@0",
    "0@0",
    "10@10",
  ]);
  expect(await settle(throttle(10, { key: (at) => at % 2 }), [0, 1, 2])).toEqual([
    "0@0",
    "1@1",
    "2@10",
  ]);
});

test("a method that returns nothing runs in the timer itself, or at once", () => {
  const runs = [];
  debounce(10)(() => void runs.push("debounced"))();
  expect(throttle(10)(() => void runs.push("throttled"))()).toBeUndefined();
  jest.advanceTimersByTime(10);
  expect(runs).toEqual(["throttled", "debounced"]);
});

test("every caller gets the failure of the run that covers it", async () => {
  const fail = () => {
    throw "failed";
  };
  const [debounced, throttled] = [debounce(10)(fail), throttle(10, { trailing: false })(fail)];
  expect(thrownBy(throttled)).toBe("failed");
  const calls = [debounced(), debounced(), throttled()].map(track);
  await advance(10);
  expect(calls).toEqual(Array(3).fill({ error: "failed" }));
});

test.each([debounce, throttle])(
  "%p has pending, flush and cancel, for each instance",
  async (decorator) => {
    class Editor {
      @decorator(10) async save(text) {
        return text;
      }
    }
    const editor = new Editor();
    const controls = decorator.of(editor, "save");
    editor.save("first");
    const flushed = editor.save("flushed");
    expect([controls.pending, decorator.of(new Editor(), "save").pending]).toEqual([true, false]);
    controls.flush();
    expect(await flushed).toBe("flushed");
    const cancelled = editor.save("cancelled");
    controls.cancel();
    await expect(cancelled).rejects.toThrow(CancelledError);
    expect([controls.pending, jest.getTimerCount()]).toEqual([false, 0]);
  },
);

test("a caller that never yields to the event loop still gets its runs", () => {
  for (const [decorator, expected] of [
    [throttle(20), [0, 20, 40]],
    [debounce(20, { maxWait: 20 }), [20, 41]],
  ]) {
    let time = 0;
    jest.spyOn(performance, "now").mockImplementation(() => time);
    const runs = [];
    const call = decorator(() => void runs.push(time));
    for (; time < 50; time++) call();
    expect(runs).toEqual(expected);
  }
});

test("a later caller's abort does not reopen the wait after a sync run", async () => {
  const method = jest.fn();
  const call = throttle(10, { trailing: false })(() => method());
  const controller = new AbortController();
  call();
  call(controller.signal);
  controller.abort();
  call();
  expect(method).toHaveBeenCalledTimes(1);
});
