import { CancelledError } from "../core/base/errors.js";
import { isPromise } from "../core/base/outcome.js";
import { testMode } from "../core/base/test-mode.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import { signalIn } from "../core/call/signals.js";

/** The same promise, except that a cancellation is not reported if the caller ignores it. */
export function ignorable(
  promise: Promise<unknown>,
  call?: { aborted: boolean },
): Promise<unknown> {
  const own: Promise<unknown> = promise.catch((error: unknown) => {
    if (error instanceof CancelledError || call?.aborted) own.then(undefined, noop);
    throw error;
  });
  return own;
}

/** Makes the promises of a decorator above a held call {@link ignorable} too, since it derives its own. */
export function keepCancellationQuiet(wrapper: Method): Method {
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    const signal = signalIn(args);
    return isPromise(result) ? ignorable(result, signal) : result;
  };
}

/**
 * Does the same above a queue. Only `resetAll()` cancels a queued call, so the extra promise is
 * made only where `wrapkit/testing` is in use.
 */
export function keepResetQuiet(wrapper: Method): Method {
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    return testMode.loaded && isPromise(result) ? ignorable(result) : result;
  };
}
