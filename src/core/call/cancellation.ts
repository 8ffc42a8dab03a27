import type { Method } from "../base/types.js";

/** An abort that makes its `AbortSignal`, which is costly, only if somebody asks for it. */
export class Cancellation {
  aborted = false;
  reason: unknown;
  /** The stack of decorators whose waits this ends. */
  stack: unknown;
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

// Set only while a call is on the stack. An AsyncLocalStorage would carry it past an await, but
// browsers have none, and it slows every await in the process.
let ambient: Cancellation | undefined;

/** The deadline of the call now on the stack. */
export function currentDeadline(): Cancellation | undefined {
  return ambient;
}

export function callWithin(
  deadline: Cancellation | undefined,
  fn: Method,
  self: unknown,
  args: readonly unknown[],
): unknown {
  const outer = ambient;
  ambient = deadline;
  try {
    return Reflect.apply(fn, self, args);
  } finally {
    ambient = outer;
  }
}

/** Ties a function that will be called later to the deadline of the call now on the stack. */
export function keepDeadline(fn: Method, self: unknown): (...args: unknown[]) => unknown {
  const deadline = ambient;
  return (...args) => callWithin(deadline, fn, self, args);
}

/**
 * The signal of the `@timeout` around this call, or `undefined` outside a deadline.
 * Ask for it before the first `await`, best as a default parameter.
 *
 * @example
 * class Feed {
 *   @timeout("2s")
 *   async load(url: string, signal = callSignal()) {
 *     return fetch(url, { signal });
 *   }
 * }
 */
export function callSignal(): AbortSignal | undefined {
  return ambient?.signal;
}
