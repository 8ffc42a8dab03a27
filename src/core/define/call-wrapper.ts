import { hasCode } from "../base/errors.js";
import { followPromise, isPromise } from "../base/outcome.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { carry, context, runIn, startRun } from "../call/context.js";
import type { Frame } from "../call/frame.js";
import { pendingWork } from "../call/pending.js";
import { activeAbove, firstFrame, frameAbove, placeOf, type Place } from "../call/place.js";
import { layerBehind } from "./layer.js";
import type { Member } from "../types/member.js";
import { switchesOf } from "./traits.js";
import { warnOnce } from "../log/warnings.js";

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

/** What is known of a decorator's own wrapper. */
interface Shape {
  readonly isAsync: boolean;
  readonly hasLayersBelow: boolean;
  /** Whether it may await before it calls on, as a user's decorator may. */
  readonly mayAwait: boolean;
}

/**
 * Whether a call would lose anything at an `await`. A first frame can lose only the calling method's
 * signal. A run derives a new promise for the caller, which is safe only if the wrapper is `async`.
 */
function needsRun(frame: Frame, isAsync: boolean): boolean {
  if (!context.storage) return false;
  return !frame.isFirst || (isAsync && frame.offered !== frame.cancellation);
}

/** Calls a wrapper in a run of its own, which the layers below find again after an `await`. */
function inOwnRun(
  frame: Frame,
  depth: number,
  wrapper: Method,
  self: unknown,
  args: unknown[],
): unknown {
  const run = frame.begin(depth);
  if (frame.isFirst) run.extended().isOnlyForSignal = true;
  const result = startRun(run, wrapper, self, args);
  return isPromise(result) ? followPromise(result, () => run.end()) : result;
}

/** Puts each call that enters a layer in a frame: that of the layers above, or else a first one. */
export function withFrame(
  wrapper: Method,
  place: Place,
  { isAsync, hasLayersBelow, mayAwait }: Shape,
): Method {
  const depth = place.depth + 1;
  return function (...args) {
    // `activeAbove` takes no `args`, so V8 need not build that array until calls are followed.
    const above = context.storage ? frameAbove(place, depth, args) : activeAbove(place, depth);
    const frame = above ?? firstFrame(place, depth, above === null);
    const outer = context.active;
    let result: unknown;
    // The frame is set here and not by `runIn`, which would add to the stack of every call.
    context.active = frame;
    try {
      if (above === null) result = carry(undefined, frame, wrapper, this, args);
      else if (mayAwait && needsRun(frame, isAsync))
        result = inOwnRun(frame, depth, wrapper, this, args);
      else result = Reflect.apply(wrapper, this, args);
    } finally {
      context.active = outer;
    }
    if (isAsync && hasLayersBelow && isPromise(result)) result = ignorableIfCancelled(result);
    if (!above) frame.promise = result;
    return result;
  };
}

/** Puts a call back in its frame when a layer's decorator calls on after an `await`. */
export function resuming(fn: Method, member: Member): Method {
  const place = placeOf(member);
  return function (...args) {
    if (!context.storage) return Reflect.apply(fn, this, args);
    const above = frameAbove(place, place.depth - 1, args);
    if (above !== null) return runIn(above ?? context.active, fn, this, args);
    warnOnce(
      member,
      "called on from a queue, or again with other arguments, so no lock, retry or timeout above it covers that call. Call on through bindToCall(fn, this).",
    );
    return carry(undefined, undefined, fn, this, args);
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
