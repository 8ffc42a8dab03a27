import { getOrCreate } from "../base/collections.js";
import { withSteps } from "../base/generators.js";
import { followPromise, isPromise, notify, type OnEnd } from "../base/outcome.js";
import type { Method } from "../base/types.js";
import { isGenerator, noop } from "../base/values.js";
import { OpenStream } from "../stream/open-stream.js";

type Around = (resume: () => unknown) => unknown;

/** What is run around each step of a generator, innermost first. */
const intercepted = new WeakMap<object, { readonly arounds: Around[]; started: boolean }>();

/** No stack is this deep, so more interceptors mean that one generator is returned again and again. */
const MAX_INTERCEPTORS = 32;

/**
 * Runs each step of a generator through `around`. The generator stays the same object. It gives
 * `false` for one that an earlier call has returned, whose steps are not this call's work.
 */
export function interceptSteps(generator: Record<string, Method>, around: Around): boolean {
  const steps = getOrCreate(intercepted, generator, () => ({ arounds: [], started: false }));
  if (steps.started || steps.arounds.length === MAX_INTERCEPTORS) return false;
  if (steps.arounds.push(around) > 1) return true;
  withSteps(generator, (name) => {
    const resume = generator[name]!;
    return (...args) => {
      steps.started = true;
      const step = (): unknown => Reflect.apply(resume, generator, args);
      return steps.arounds.reduce<() => unknown>((inner, outer) => () => outer(inner), step)();
    };
  });
  return true;
}

function followGenerator(generator: Record<string, Method>, onEnd: OnEnd): boolean {
  let ended = false;
  const afterStep: OnEnd = (failed, outcome) => {
    const step = outcome as IteratorResult<unknown, unknown>;
    if (ended || !(failed || step.done)) return;
    ended = true;
    onEnd(failed, failed ? outcome : step.value);
  };
  return interceptSteps(generator, (resume) => followCall(resume, undefined, [], afterStep));
}

/** Whether a result is a promise or a generator, whose outcome is still to come. */
export function isUnfinished(result: unknown): boolean {
  return typeof result === "object" && (isPromise(result) || isGenerator(result));
}

/** Hears how a result ends. `onEnd` must not throw. */
export function followResult(result: unknown, onEnd: OnEnd): unknown {
  if (isPromise(result)) return followPromise(result, onEnd);
  if (!(isGenerator(result) && followGenerator(result, onEnd))) onEnd(false, result);
  return result;
}

/** Makes a call and hears how it ends. `onEnd` must not throw. */
export function followCall(
  fn: Method,
  self: unknown,
  args: readonly unknown[],
  onEnd: OnEnd,
): unknown {
  let result: unknown;
  try {
    result = Reflect.apply(fn, self, args);
  } catch (error) {
    onEnd(true, error);
    throw error;
  }
  return followResult(result, onEnd);
}

/**
 * Makes a call and hears how it ends, without changing it: at once, when its promise settles, or
 * when its generator finishes. A lazy thenable is not started. Return what `follow` returns.
 *
 * @example
 * const announced = defineDecorator("announced", (fn, options, member) =>
 *   function (...args) {
 *     return follow(() => fn.apply(this, args), {
 *       onReturn: (result) => console.log(member.label, "gave", result),
 *       onThrow: (error) => console.log(member.label, "threw", error),
 *     });
 *   },
 * );
 */
export function follow<Result>(
  call: () => Result,
  listeners: { onReturn?: (result: unknown) => void; onThrow?: (error: unknown) => void },
): Result {
  const onEnd: OnEnd = (failed, outcome) => {
    if (outcome instanceof OpenStream) outcome.onEnd(onEnd);
    else notify((failed ? listeners.onThrow : listeners.onReturn) ?? noop, listeners, outcome);
  };
  return followCall(call, undefined, [], onEnd) as Result;
}
