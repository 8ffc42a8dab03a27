import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { subscribe } from "wrapkit";

export function useFakeTimers() {
  beforeEach(() => jest.useFakeTimers({ doNotFake: ["nextTick"] }));
  afterEach(() => jest.useRealTimers());
}

export const advance = (ms = 0) => jest.advanceTimersByTimeAsync(ms);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const never = () => new Promise(() => {});

export function deferred() {
  let resolve, reject;
  const promise = new Promise((...both) => ([resolve, reject] = both));
  return { promise, resolve, reject };
}

/** How a promise stands, for reading at any time: `{}`, `{ value }` or `{ error }`. */
export function track(promise) {
  const state = {};
  promise.then(
    (value) => Object.assign(state, { value }),
    (error) => Object.assign(state, { error }),
  );
  return state;
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("Nothing was thrown");
}

/** The events of each test. */
export function recordEvents() {
  const events = [];
  let stop;
  beforeEach(() => {
    events.length = 0;
    stop = subscribe((event) => events.push(event));
  });
  afterEach(() => stop());
  return events;
}

/** A logger like the console, whose lines are `"level: text"`. */
export function memoryLogger() {
  const lines = [];
  const method = (level) => [level, (text) => lines.push(`${level}: ${text}`)];
  return { lines, ...Object.fromEntries(["debug", "info", "warn", "error"].map(method)) };
}

/** Whether what `make` returned is freed once nobody else holds it. */
export async function isCollected(make) {
  setFlagsFromString("--expose-gc");
  const reference = new WeakRef(await make());
  for (let round = 0; round < 5; round++) {
    // A WeakRef holds on until the current task has ended.
    await new Promise(jest.requireActual("node:timers").setImmediate);
    runInNewContext("gc")();
  }
  return reference.deref() === undefined;
}

/** Whether this test file was compiled with experimentalDecorators. */
export const isLegacy = (() => {
  let legacy;
  const probe = (...args) => void (legacy = args.length === 3);
  class Probe {
    @probe method() {}
  }
  return legacy;
})();
