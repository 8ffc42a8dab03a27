import type { Method } from "../base/types.js";
import type { Caller } from "./caller.js";
import type { Cancellation } from "./cancellation.js";
import { pendingWork, type PendingWork } from "./pending.js";

/**
 * What the layers above tell those below about the running call. It holds only until that call
 * first awaits. An AsyncLocalStorage would carry it further, but browsers have none, and it slows
 * every await.
 */
export const ambient: { cancellation: Cancellation | undefined; caller: Caller | undefined } = {
  cancellation: undefined,
  caller: undefined,
};

/** What a call takes from the place where it was made, for use after an `await`. */
export interface Surroundings {
  readonly cancellation: Cancellation | undefined;
  readonly caller: Caller | undefined;
  readonly pending: PendingWork;
}

export function surroundings(): Surroundings {
  return { cancellation: ambient.cancellation, caller: ambient.caller, pending: pendingWork() };
}

export function withAmbient(
  cancellation: Cancellation | undefined,
  caller: Caller | undefined,
  fn: Method,
  self: unknown,
  args: readonly unknown[],
): unknown {
  const { cancellation: outerCancellation, caller: outerCaller } = ambient;
  ambient.cancellation = cancellation;
  ambient.caller = caller;
  try {
    return Reflect.apply(fn, self, args);
  } finally {
    ambient.cancellation = outerCancellation;
    ambient.caller = outerCaller;
  }
}

/**
 * Binds a method to `self` and to the running call, so that it is still under the `@timeout` above
 * when somebody calls it after an `await`.
 *
 * @example
 * import { bindToCall } from "wrapkit/authoring";
 *
 * const later = defineDecorator("later", (fn) =>
 *   function (...args) {
 *     const next = bindToCall(fn, this);
 *     return Promise.resolve().then(() => next(...args));
 *   },
 * );
 */
export function bindToCall(fn: Method, self: unknown): (...args: unknown[]) => unknown {
  const { cancellation, caller } = ambient;
  return (...args) => withAmbient(cancellation, caller, fn, self, args);
}

/**
 * The signal of the `@timeout` around this call, or `undefined` without one.
 * Ask for it before the first `await`, best as a default parameter.
 *
 * @example
 * class Feed {
 *   @timeout("2s")
 *   async load(url: string, signal = callSignal() ?? null) {
 *     return fetch(url, { signal });
 *   }
 * }
 */
export function callSignal(): AbortSignal | undefined {
  return ambient.cancellation?.signal;
}
