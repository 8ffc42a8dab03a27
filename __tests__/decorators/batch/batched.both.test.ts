import { AsyncLocalStorage } from "node:async_hooks";
import * as kit from "wrapkit";
import { resetAll } from "wrapkit/testing";
import { forms } from "../../support/forms.js";
import { deferred, isCollected, memoryLogger, track } from "../../support/helpers.js";

const { batched } = kit;
// Unlike the other suites' fake timers, these replace nextTick too.
beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

const doubled = (keys) => new Map(keys.map((key) => [key, key * 2]));
const loader = (load = doubled) => jest.fn(async (...args) => load(...args));
const batchesOf = (body) => body.mock.calls.map(([keys]) => keys);
const entries = async (...calls) => (await Promise.all(calls)).map((map) => [...map]);

describe.each(forms)("on %s", (_title, form) => {
  test("the calls of a turn are one run, however many awaits deep, and nothing is remembered", async () => {
    const body = loader();
    const { call } = form(batched, body);
    const after = async (awaits) => {
      for (let left = awaits; left > 0; left--) await undefined;
      return call([awaits]);
    };
    expect(await entries(...[0, 1, 20, 5000].map(after))).toEqual([
      [[0, 0]],
      [[1, 2]],
      [[20, 40]],
      [[5000, 10_000]],
    ]);
    await call([1]);
    expect(batchesOf(body)).toEqual([[0, 1, 20, 5000], [1]]);
  });

  test("a batch has each key once and at most max, and each caller gets its own that were found", async () => {
    const body = loader((keys) => doubled(keys.filter((key) => key !== 4)));
    const { call } = form(batched({ max: () => 2 }), body);
    const found = await entries(call([1, 1, 2]), call([3, 2, 4, 5]), call([]));
    expect(found).toEqual([
      [
        [1, 2],
        [2, 4],
      ],
      [
        [3, 6],
        [2, 4],
        [5, 10],
      ],
      [],
    ]);
    expect(batchesOf(body)).toEqual([[1, 2], [3, 4], [5]]);
  });
});

test("max is 100, batches run side by side, and a failure goes to the callers of its batch", async () => {
  const [second, started] = [deferred(), []];
  const many = batched(async (keys) => {
    if (started.push(keys.length) === 1) return second.promise.then(() => Promise.reject("down"));
    second.resolve();
    return doubled(keys);
  });
  const outcomes = await Promise.allSettled(Array.from({ length: 102 }, (_, key) => many([key])));
  expect([started, outcomes.filter(({ reason }) => reason === "down").length]).toEqual([
    [100, 2],
    100,
  ]);
});

test("calls share only with the same instance, key and other arguments, in the first caller's context", async () => {
  const tenant = new AsyncLocalStorage();
  const runs = [];
  class Users {
    @batched({ key: () => tenant.getStore()?.[0] }) async many(ids, detail) {
      runs.push([ids.join(""), tenant.getStore(), detail]);
      return new Map();
    }
  }
  const [users, filter] = [new Users(), {}];
  await Promise.all([
    tenant.run("a1", () => users.many([1])),
    tenant.run("b1", () => users.many([2])),
    tenant.run("a2", () => users.many([3], undefined)),
    tenant.run("a3", () => new Users().many([4])),
    ...[filter, filter, {}, 0, -0, "0"].map((detail, index) => users.many([index], detail)),
  ]);
  expect(runs.map(([ids, store]) => [ids, store])).toEqual([
    ["13", "a1"],
    ["2", "b1"],
    ["4", "a3"],
    ...["01", "2", "3", "4", "5"].map((ids) => [ids, undefined]),
  ]);
});

test("every primitive is a key, undefined is a value, and neither side's array is the other's", async () => {
  const keys = [null, undefined, NaN, 1n, Symbol("s"), "1", 1];
  const many = batched(async (given) => new Map(given.splice(0).map((key) => [key, undefined])));
  const mine = [...keys];
  const found = many(mine);
  mine.length = 0;
  expect([...(await found).keys()]).toEqual(keys);
});

test.each([[[new Date()]], [[{}]], [[() => {}]], ["12"], [undefined]])(
  "%p fails its own caller alone",
  async (keys) => {
    const many = batched(loader());
    const outcomes = await Promise.allSettled([many(keys), many([1])]);
    expect(outcomes).toMatchObject([{ reason: expect.any(TypeError) }, { status: "fulfilled" }]);
  },
);

test("a result that is no Map is an error, and a key that nobody asked for gets one warning", async () => {
  await expect(batched(async () => [1])([1])).rejects.toThrow("must give a Map, got an array");
  const logger = memoryLogger();
  kit.configure({ logger });
  const many = batched(async (ids) => doubled(ids.map(String)));
  expect([await entries(many([1])), await entries(many([2]))]).toEqual([[[]], [[]]]);
  expect(logger.lines).toEqual([expect.stringContaining("a key that nobody asked for")]);
});

describe.each([
  ["an argument", (signal) => signal, (signal) => signal],
  ["an option", (signal) => ({ signal }), ({ signal }) => signal],
])("with a signal as %s", (_, pass, read) => {
  test("the run has a signal of its own, which aborts once all its callers have", async () => {
    const [started, controllers] = [deferred(), [new AbortController(), new AbortController()]];
    const many = batched((_keys, given) => (started.resolve(read(given)), new Promise(() => {})));
    const calls = controllers.map(({ signal }, key) => many([key], pass(signal)));
    const signal = await started.promise;
    for (const [index, controller] of controllers.entries()) {
      expect(signal.aborted).toBe(false);
      controller.abort(index);
      await expect(calls[index]).rejects.toBe(index);
    }
    expect(signal.aborted).toBe(true);
    resetAll();
  });

  test("a batch that all have left does not run, and takes no later caller with it", async () => {
    const [body, controller] = [loader(), new AbortController()];
    const many = batched(body);
    const first = track(many([1], pass(controller.signal)));
    controller.abort("gone");
    const again = track(many([2], pass(controller.signal)));
    expect(await entries(many([1]))).toEqual([[[1, 2]]]);
    expect([first, again, batchesOf(body)]).toEqual([{ error: "gone" }, { error: "gone" }, [[1]]]);
  });

  test("the first caller's abort does not reach the others", async () => {
    const controller = new AbortController();
    const many = batched(async (keys, given) => (read(given).throwIfAborted(), doubled(keys)));
    track(many([1], pass(controller.signal)));
    const second = many([2]);
    controller.abort();
    expect(await entries(second)).toEqual([[[2, 4]]]);
  });
});

test("drain waits for a batch, and resetAll cancels one that has not run", async () => {
  const body = loader();
  const many = batched(body);
  const dropped = many([1]);
  resetAll();
  const kept = track(many([2]));
  await expect(dropped).rejects.toThrow(kit.CancelledError);
  expect([await kit.drain(), kept, batchesOf(body)]).toEqual([
    true,
    { value: doubled([2]) },
    [[2]],
  ]);
});

test("fake timers that were on before wrapkit was loaded do not hang it", async () => {
  await jest.isolateModulesAsync(async () => {
    const body = loader();
    const many = (await import("wrapkit")).batched(body);
    await Promise.all([many([1]), many([2])]);
    expect(batchesOf(body)).toEqual([[1, 2]]);
  });
});

test("it keeps no argument once the batch has run", async () => {
  const many = batched(async (keys) => doubled(keys));
  const argument = async (filter = {}) => (await many([1], filter), filter);
  expect(await isCollected(argument)).toBe(true);
});

test("it may not stand above a guard, or on a generator", () => {
  expect(() => batched(kit.authorize(() => true)(loader()))).toThrow(
    "put @authorize above @batched",
  );
  expect(() => batched(async function* () {})).toThrow("cannot decorate the generator");
});
