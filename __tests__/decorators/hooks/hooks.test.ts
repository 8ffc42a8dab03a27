import { after, around, before, mapResult, repeat } from "wrapkit";
import { advance, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

test("hooks get the instance, the settled result and the arguments, and are awaited when async", async () => {
  const steps = [];
  const step = (name) =>
    async function (...args) {
      await sleep(10);
      steps.push([name, this.id, ...args]);
      return "ignored";
    };
  class Orders {
    id = 7;
    @before(step("before")) @after(step("after")) async place(item) {
      steps.push(["call"]);
      return "placed";
    }
  }
  const call = track(new Orders().place("tea"));
  await advance(19);
  expect(call).toEqual({});
  await advance(1);
  expect(call).toEqual({ value: "placed" });
  expect(steps).toEqual([["before", 7, "tea"], ["call"], ["after", 7, "placed", "tea"]]);
});

test("an async hook leaves a sync method sync", () => {
  expect(before(async () => {})(after(async () => {})(() => 1))()).toBe(1);
});

test("a throw in before stops the call, and after skips a failed one", async () => {
  const [method, hook] = [jest.fn(), jest.fn()];
  await expect(
    before(() => {
      throw "stop";
    })(async () => method())(),
  ).rejects.toBe("stop");
  await expect(after(hook)(() => Promise.reject("failed"))()).rejects.toBe("failed");
  expect([method.mock.calls, hook.mock.calls]).toEqual([[], []]);
});

test("mapResult changes the settled result, and around takes over the call", async () => {
  const add = mapResult((result, n) => result + n);
  expect([add((n) => n * 10)(2), await add(async (n) => n * 10)(2)]).toEqual([22, 22]);
  class Scale {
    by = 3;
    @around((next, n) => (n < 0 ? 0 : next(next(n)))) apply(n) {
      return n * this.by;
    }
  }
  expect([new Scale().apply(2), new Scale().apply(-1)]).toEqual([18, 0]);
});

test("repeat runs in turn, gives the last result, and stops at a failure", async () => {
  let runs = 0;
  expect(repeat(3)(() => ++runs)()).toBe(3);
  const call = track(repeat(3)(() => sleep(10).then(() => ++runs))());
  await advance(20);
  expect([runs, call]).toEqual([5, {}]);
  await advance(10);
  expect(call).toEqual({ value: 6 });
  await expect(repeat(3)(() => Promise.reject(++runs))()).rejects.toBe(7);
});
