import { hasCode } from "../base/errors.js";
import { followPromise, isPromise } from "../base/outcome.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { ambient } from "../work/ambient.js";
import { Caller } from "../work/caller.js";
import { pendingWork } from "../work/pending.js";
import { layerBehind } from "./layer.js";
import type { Member } from "./member.js";
import { switchesOf } from "./traits.js";

/**
 * Keeps an ignored promise from being reported once its call has been cancelled. An `async` wrapper
 * needs this, because the layers that it calls after an `await` cannot reach its promise.
 */
function ignorableIfCancelled(promise: Promise<unknown>): Promise<unknown> {
  const pending = pendingWork();
  const own: Promise<unknown> = promise.catch((error: unknown) => {
    if (pending.isCancelled && hasCode(error, "CANCELLED")) own.catch(noop);
    throw error;
  });
  return own;
}

/** Gives each call that enters the stack here a {@link Caller}, by which the layers below reach its promise. */
export function withCaller(wrapper: Method, origin: object, mayLoseCaller: boolean): Method {
  const top = { origin };
  return function (...args) {
    const outer = ambient.caller;
    // A method that calls itself meets the top layer again, and that is a new call.
    const isTop = outer === undefined || outer.top.origin !== origin || outer.top === top;
    const caller = isTop ? (ambient.caller = new Caller(top)) : outer;
    try {
      let result: unknown = Reflect.apply(wrapper, this, args);
      if (mayLoseCaller && isPromise(result)) result = ignorableIfCancelled(result);
      if (isTop) caller.promise = result;
      return result;
    } finally {
      ambient.caller = outer;
    }
  };
}

/** The function through which each call enters a decorator's own wrapper. */
export function callWrapper(own: Method, fn: Method, member: Member): Method {
  const { traits } = layerBehind(member).use;
  const { async } = member;
  const switches = switchesOf(traits);
  let checkResult = member.stream ? undefined : traits.checkResult;

  // A promise's value costs a reaction to look at, so checking stops after the first.
  const checked = (result: unknown): unknown => {
    if (!isPromise(result)) {
      checkResult?.(member, result);
      return result;
    }
    return followPromise(result, (failed, value) => {
      if (failed) return;
      checkResult?.(member, value);
      checkResult = undefined;
    });
  };

  return function (...args) {
    if (switches.bypasses > 0) return Reflect.apply(fn, this, args);
    try {
      const result: unknown = Reflect.apply(own, this, args);
      return checkResult === undefined ? result : checked(result);
    } catch (error) {
      // An `async` method never throws, whatever its decorators do.
      if (async) return Promise.reject(error);
      throw error;
    }
  };
}
