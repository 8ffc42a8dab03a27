import { CancelledError } from "../core/base/errors.js";
import { isPromise } from "../core/base/outcome.js";
import { signalIn } from "../core/call/signals.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";

/** The same promise, except that a cancellation is not reported if the caller ignores it. */
export function ignorable(
  promise: Promise<unknown>,
  caller?: { aborted: boolean },
): Promise<unknown> {
  const own: Promise<unknown> = promise.catch((error: unknown) => {
    if (error instanceof CancelledError || caller?.aborted) own.then(undefined, noop);
    throw error;
  });
  return own;
}

/** A decorator above a held call derives a promise of its own, which needs the same care. */
export function keepCancellationQuiet(wrapper: Method): Method {
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    const signal = signalIn(args);
    return isPromise(result) ? ignorable(result, signal) : result;
  };
}
