// What makes `drain()` wait for a hook.
import type { Method } from "../core/base/types.js";
import { isAsyncFunction } from "../core/base/values.js";
import { countResult } from "../core/call/unwatched.js";

/** The same hook, except that a promise which it returns counts as running work. */
export function counting(hook: Method): Method {
  const isFresh = isAsyncFunction(hook);
  return function (...args) {
    return countResult(Reflect.apply(hook, this, args), isFresh);
  };
}

/** The same wrapper, except that each whole call counts if an `async` hook is to follow the method. */
export function countingUntil(hook: Method, wrapper: Method): Method {
  if (!isAsyncFunction(hook)) return wrapper;
  return function (...args) {
    return countResult(Reflect.apply(wrapper, this, args), true);
  };
}
