import { iterableInCase, madeIterable } from "./generators.js";
import type { Method } from "./types.js";
import { isFunction, isObject, noop, tagOf } from "./values.js";

/**
 * Whether `await` would wait for a value.
 *
 * @example
 * import { isThenable } from "wrapkit/authoring";
 *
 * isThenable(Promise.resolve()); // true
 */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === "function";
}

/** zone.js replaces the global `Promise` and patches `then`, but async functions still make these. */
const nativePrototype = /* @__PURE__ */ Object.getPrototypeOf(
  /* @__PURE__ */ (async () => {})(),
) as Promise<unknown>;

/** The native `then` functions of other realms, each recognised once by its source text. */
const nativeThens = new WeakSet<object>();

/** True for a real promise from any realm. Any other thenable may start work when it is awaited. */
export function isPromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== "object" || value === null || tagOf(value) !== "Promise") return false;
  const { then } = value as { then?: unknown };
  if (then === Promise.prototype.then || then === nativePrototype.then) return true;
  if (!isFunction(then)) return false;
  if (!nativeThens.has(then) && /^function then\(\) \{\s*\[native code\]/.test(String(then))) {
    nativeThens.add(then);
  }
  return nativeThens.has(then);
}

/** Calls a function for its promise, turning a throw into a rejection. */
export function promiseOf(
  fn: Method,
  self?: unknown,
  args: readonly unknown[] = [],
): Promise<unknown> {
  try {
    return Promise.resolve(Reflect.apply(fn, self, args));
  } catch (error) {
    return Promise.reject(error);
  }
}

/**
 * Passes a result on at once, or when it has resolved, so that a sync method stays sync.
 *
 * @example
 * import { whenReady } from "wrapkit/authoring";
 *
 * const asText = (result: unknown) => whenReady(result, String);
 */
export function whenReady(result: unknown, next: (value: unknown) => unknown): unknown {
  return isThenable(result) ? Promise.resolve(result).then(next) : next(result);
}

/** Calls a listener, whose failure must never reach the call that it hears of. */
export function notify(listener: Method, self: unknown, ...args: unknown[]): void {
  try {
    const result = Reflect.apply(listener, self, args);
    if (isThenable(result)) Promise.resolve(result).catch(noop);
  } catch {
    // The error is dropped, because the listener may be the very logger that would report it.
  }
}

/** How a call ended: `value` is what it threw if it `failed`, and else its result. */
export interface Outcome {
  readonly failed: boolean;
  readonly value: unknown;
}

export function outcomeOf(action: () => unknown): Outcome {
  try {
    return { failed: false, value: action() };
  } catch (error) {
    return { failed: true, value: error };
  }
}

export function settled(promise: PromiseLike<unknown>): Promise<Outcome> {
  return Promise.resolve(promise).then(
    (value) => ({ failed: false, value }),
    (error: unknown) => ({ failed: true, value: error }),
  );
}

/** Returns or throws as the call did. */
export function unwrapOutcome({ failed, value }: Outcome): unknown {
  if (failed) throw value;
  return value;
}

export interface Deferred<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T | PromiseLike<T>) => void;
  readonly reject: (error: unknown) => void;
}

/** A promise that is settled from outside. Node 20 has no `Promise.withResolvers`. */
export function deferred<T = unknown>(): Deferred<T> {
  let resolve!: Deferred<T>["resolve"];
  let reject!: Deferred<T>["reject"];
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  return { promise, resolve, reject };
}

/** Hears how a call ended: `outcome` is the thrown value if it `failed`, and else the result. */
export type OnEnd = (failed: boolean, outcome: unknown) => void;

/**
 * Hears a thenable settle, and starts it if it is lazy. It returns a derived promise, so that a
 * rejection which the caller ignores is still reported. A promise with extra members is returned
 * itself, because a derived one would lack them.
 */
export function followPromise(thenable: PromiseLike<unknown>, onEnd: OnEnd): Promise<unknown> {
  const promise = isPromise(thenable) ? thenable : Promise.resolve(thenable);
  const derived = promise.then(
    (value) => {
      onEnd(false, value);
      return value;
    },
    (error: unknown) => {
      onEnd(true, error);
      throw error;
    },
  );
  // A derived promise has to be iterable too, since the caller may use it in `for await`.
  if (iterableInCase.has(promise)) iterableInCase.add(madeIterable(derived));
  const prototype = Object.getPrototypeOf(promise) as object;
  const isPlain =
    (prototype === Promise.prototype || Object.hasOwn(prototype, Symbol.toStringTag)) &&
    // Node's async hooks put their own symbols on every promise, the derived one included.
    Reflect.ownKeys(promise).every((key) => Object.hasOwn(derived, key));
  if (isPlain) return derived;
  derived.then(undefined, noop);
  return promise;
}
