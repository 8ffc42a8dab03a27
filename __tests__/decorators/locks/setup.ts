import { deferred } from "../../support/helpers.js";

const realTimers = jest.requireActual("node:timers/promises");

export const DAY = 86_400_000;

/** The time that really passes, in milliseconds, whatever the fake clock says. */
export const realNow = () => Number(process.hrtime.bigint()) / 1e6;

/** Stops this process's clock and leaves sockets working, so that a slow machine cannot run out a lease or a timeout. */
export function useStoppedClock() {
  beforeEach(() =>
    jest.useFakeTimers({
      doNotFake: ["nextTick", "queueMicrotask", "setImmediate", "clearImmediate", "hrtime"],
    }),
  );
  afterEach(() => jest.useRealTimers());
}

/** Asks again, in real time, until the answer is truthy. */
export async function until(ask) {
  for (const end = realNow() + 10_000; realNow() < end; await realTimers.setTimeout(2))
    if (await ask()) return;
  throw new Error(`Never came true: ${ask}`);
}

/** A call's result, or the code of its error, or the error itself if that has no code. */
export const outcome = (promise) => promise.catch((error) => error?.code ?? error);

/** Starts a call whose method runs until the test ends it. `start` is given the method's body. */
export async function hold(start) {
  const [started, work] = [deferred(), deferred()];
  const call = outcome(start(() => (started.resolve(), work.promise)));
  const refused = call.then((end) => Promise.reject(new Error(`The method never ran: ${end}`)));
  await Promise.race([started.promise, refused]);
  return {
    call,
    succeed: (value) => (work.resolve(value), call),
    fail: (error) => (work.reject(error), call),
  };
}

/**
 * Stands between a store and its requests of one kind: "take", "renew", "finish" or "free". That
 * reaches inside the store, because nothing public makes `memoryLocks` fail.
 */
export function intercept(store, kind, handle = (send) => send()) {
  const original = store.records[kind];
  return jest
    .spyOn(store.records, kind)
    .mockImplementation(async (...args) => handle(() => original(...args)));
}

/** Resolves once a request that was intercepted has been sent and answered. */
export async function answered(requests) {
  await until(() => requests.mock.results.length > 0);
  await Promise.all(requests.mock.results.map(({ value }) => value));
}
