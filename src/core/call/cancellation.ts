import type { Method } from "../base/types.js";
import type { MemberRecord } from "../define/records.js";

/** Works as an `AbortController` does, but makes the costly signal only if somebody asks for it. */
export class Cancellation {
  aborted = false;
  reason: unknown;
  /** The member whose stack of decorators this aborts. The calls of other members ignore it. */
  origin: MemberRecord | undefined;
  #controller: AbortController | undefined;
  #listeners: Set<() => void> | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.#controller?.abort(reason);
    for (const listener of this.#listeners ?? []) listener();
  }

  /** Listens for the abort, and returns the function that stops listening. */
  onAbort(listener: () => void): () => void {
    const listeners = (this.#listeners ??= new Set()).add(listener);
    return () => void listeners.delete(listener);
  }
}

// The cancellation of the running call, which is set only until that call first awaits. An
// AsyncLocalStorage would carry it further, but browsers have none, and it slows every await.
let ambient: Cancellation | undefined;

export function currentCancellation(): Cancellation | undefined {
  return ambient;
}

export function runUnder(
  cancellation: Cancellation | undefined,
  fn: Method,
  self: unknown,
  args: readonly unknown[],
): unknown {
  const outer = ambient;
  ambient = cancellation;
  try {
    return Reflect.apply(fn, self, args);
  } finally {
    ambient = outer;
  }
}

/** Ties a function that will be called later to the cancellation of the running call. */
export function bindToCall(fn: Method, self: unknown): (...args: unknown[]) => unknown {
  const cancellation = ambient;
  return (...args) => runUnder(cancellation, fn, self, args);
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
  return ambient?.signal;
}
