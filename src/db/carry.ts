import { AsyncLocalStorage } from "node:async_hooks";
import type { Method } from "../core/base/types.js";
import { ambient, surroundings, withAmbient, type Surroundings } from "../core/work/ambient.js";

const carried = new AsyncLocalStorage<Surroundings | undefined>();

/**
 * Carries a call's ambient state through a stack that has a transaction. Without this, a decorator
 * that awaits before it calls on would hide a commit from the `@retry` above it, and the `@timeout`
 * above it from the transaction.
 *
 * @param origin Identifies the stack.
 */
export function carry(fn: Method, origin: object): Method {
  return function (...args) {
    const stored = carried.getStore();
    if (ambient.caller?.top.origin === origin) {
      const isStored =
        stored?.caller === ambient.caller && stored.cancellation === ambient.cancellation;
      return isStored
        ? Reflect.apply(fn, this, args)
        : carried.run(surroundings(), () => Reflect.apply(fn, this, args));
    }
    return stored?.caller?.top.origin === origin
      ? withAmbient(stored.cancellation, stored.caller, fn, this, args)
      : Reflect.apply(fn, this, args);
  };
}

/** Runs the method itself. What it calls, itself included, is no part of the call that was carried. */
export function withoutCarried<Result>(work: () => Result): Result {
  return carried.getStore() ? carried.run(undefined, work) : work();
}
