// A decorator that has to wait returns a promise, also on a method that is not declared `async`.
import { iterableInCase, madeIterable } from "../base/generators.js";
import { isPromise, promiseOf } from "../base/outcome.js";
import { isAsyncSequence } from "../base/streams.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";

export function alwaysPromise(fn: Method): Method {
  return function (...args) {
    return promiseOf(fn, this, args);
  };
}

// Types cannot tell a plain method that returns an async iterable from an `async *` one. Its caller
// expects an iterable and gets a promise, so that promise is made iterable too.

/** For each member whose result is made a promise: whether the method returns async iterables, or `undefined` before its first call. */
const sequences = new WeakMap<object, boolean | undefined>();

export function notingIterables(fn: Method, origin: object): Method {
  sequences.set(origin, undefined);
  return function (...args) {
    const result: unknown = Reflect.apply(fn, this, args);
    if (!sequences.get(origin)) sequences.set(origin, isAsyncSequence(result));
    return result;
  };
}

export function keepingIterable(wrapper: Method, origin: object): Method {
  if (!sequences.has(origin)) return wrapper;
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    const isSequence = sequences.get(origin);
    if (isSequence === false || !isPromise(result)) return result;
    // A refusal belongs to the first `next()`, which may come late.
    if (isSequence) result.catch(noop);
    else iterableInCase.add(result);
    return madeIterable(result);
  };
}
