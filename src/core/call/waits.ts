import type { Caller } from "./call.js";
import { Timer } from "../base/time.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";

/**
 * A wait that the caller's abort ends at once. What follows the promise runs in the caller's own
 * `AsyncLocalStorage` context, whoever ended the wait.
 *
 * @param begin Starts the wait, and returns the function that gives it up.
 */
export function waitFor<T = void>(
  caller: Caller,
  begin: (resolve: (value: T | PromiseLike<T>) => void) => () => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    caller.throwIfAborted();
    const stop = caller.onAbort(() => {
      giveUp();
      reject(caller.reason);
    });
    const giveUp = begin((value) => {
      stop();
      resolve(value);
    });
  });
}

export function sleep(caller: Caller, ms: number): Promise<void> {
  return waitFor(caller, (resolve) => {
    const timer = new Timer(ms, resolve);
    return () => timer.cancel();
  });
}

/** Waits for a promise, whose work goes on if the caller aborts. `onAbort` then hears of it. */
export function race<T>(caller: Caller, promise: PromiseLike<T>, onAbort = noop): Promise<T> {
  const adopted = Promise.resolve(promise);
  if (!caller.abortable) return adopted;
  adopted.then(undefined, noop);
  if (caller.aborted) onAbort();
  return waitFor(caller, (resolve) => {
    adopted.then(resolve, () => resolve(adopted));
    return onAbort;
  });
}

/** Makes the call after a wait. An abort may have come in the moment since the wait ended. */
export function resume(caller: Caller, fn: Method): unknown {
  caller.throwIfAborted();
  return caller.call(fn);
}

/** Makes the call once `ready` has resolved, unless the caller aborts first. */
export function callAfter(
  caller: Caller,
  ready: PromiseLike<unknown>,
  fn: Method,
): Promise<unknown> {
  return race(caller, ready).then(() => resume(caller, fn));
}
