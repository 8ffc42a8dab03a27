import { CancelledError } from "../base/errors.js";
import { isPromise } from "../base/outcome.js";
import { testMode } from "../base/test-mode.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { signalIn } from "./signals.js";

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
export function ignorableAbove(wrapper: Method): Method {
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    const signal = signalIn(args);
    return isPromise(result) ? ignorable(result, signal) : result;
  };
}

/** How many calls have been queued in this process. It shows a wrapper that its own call was. */
export const queued = { count: 0 };

/**
 * Does the same for a decorator above a call that may wait. Only `resetAll()` cancels such a call,
 * so the extra promise is made only for one that was queued at once, or where `wrapkit/testing` is in use.
 */
export function keepResetQuiet(wrapper: Method): Method {
  return function (...args) {
    const before = queued.count;
    const result: unknown = Reflect.apply(wrapper, this, args);
    const mayBeCancelled = testMode.loaded || queued.count !== before;
    return mayBeCancelled && isPromise(result) ? ignorable(result) : result;
  };
}
