import {
  currentCall,
  defineDecorator,
  isThenable,
  option,
  streamable,
  type ArgsAt,
  type Callbacks,
  type Decorator,
  type Member,
  type Method,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { counting } from "../../src/hooks/counting.js";
import { isAsyncFunction } from "../../src/core/base/values.js";

export type Before = <At extends Where, This, Args extends unknown[]>(
  hook: (this: ThisAt<At, This>, ...args: ArgsAt<At, Args>) => unknown,
  options?: Switchable & Selectable,
) => Decorator<"class" | "generator", unknown, Callbacks<At, This, Args>, At>;

function isAsync({ hook }: { hook: Method }): boolean {
  return isAsyncFunction(hook);
}

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  const counted = counting(hook);
  return function (...args) {
    const running = Reflect.apply(counted, this, args);
    if (!(member.async || member.stream) || !isThenable(running))
      return Reflect.apply(fn, this, args);
    const call = currentCall(member, this, args);
    return call.after(running, () => call.run(fn));
  };
}

/**
 * Runs a hook ahead of each call. If it throws, the call is not made. On an `async` or
 * `async *` method an async hook is awaited.
 *
 * @example
 * class Account {
 *   @before((amount) => console.log("withdrawing", amount)) withdraw(amount: number) {}
 * }
 */
export const before: Before = defineDecorator("before", streamable(withHook, isAsync), {
  rules: { hook: option.callback },
  argument: "hook",
  required: ["hook"],
  keepsFrame: true,
});
