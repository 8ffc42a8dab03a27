import {
  bindToCall,
  defineDecorator,
  option,
  type ArgsAt,
  type Callbacks,
  type Decorator,
  type Member,
  type Method,
  type ReturnAt,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { isAsyncFunction } from "../../src/core/base/values.js";
import { countResult } from "../../src/core/call/unwatched.js";

export type Around = <At extends Where, This, Args extends unknown[], Result>(
  hook: (
    this: ThisAt<At, This>,
    next: (...args: ArgsAt<At, Args>) => ReturnAt<At, Result>,
    ...args: ArgsAt<At, Args>
  ) => ReturnAt<At, Result>,
  options?: Switchable & Selectable,
) => Decorator<"class" | "generator", unknown, Callbacks<At, This, Args, unknown, Result>, At>;

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  const isFresh = isAsyncFunction(hook);
  return function (...args) {
    const next = bindToCall(fn, this);
    let below: unknown;
    let result = hook.call(this, (...passed: unknown[]) => (below = next(...passed)), ...args);
    // A hook that returns the method's own promise has no work left for `drain()` to wait for.
    if (result !== below) result = countResult(result, isFresh);
    return member.async ? Promise.resolve(result) : result;
  };
}

/**
 * Takes over the call. `next` calls the method on the same instance, with the arguments you give it.
 *
 * @example
 * class Users {
 *   @around((next, email) => next(email.toLowerCase())) find(email: string): void {}
 * }
 */
export const around: Around = defineDecorator("around", withHook, {
  rules: { hook: option.callback },
  argument: "hook",
  required: ["hook"],
  keepsFrame: true,
});
