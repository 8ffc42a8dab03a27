import {
  currentCall,
  defineDecorator,
  isThenable,
  option,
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

export type Before = <At extends Where, This, Args extends unknown[]>(
  hook: (this: ThisAt<At, This>, ...args: ArgsAt<At, Args>) => unknown,
  options?: Switchable & Selectable,
) => Decorator<"class" | "generator", unknown, Callbacks<At, This, Args>, At>;

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  return function (...args) {
    const running = Reflect.apply(hook, this, args);
    if (!member.async || !isThenable(running)) return Reflect.apply(fn, this, args);
    const call = currentCall(member, this, args);
    return call.race(running).then(() => call.run(fn));
  };
}

/**
 * Runs a hook ahead of each call. If it throws, the call is not made. On an `async` method an
 * async hook is awaited.
 *
 * @example
 * class Account {
 *   @before((amount) => console.log("withdrawing", amount)) withdraw(amount: number) {}
 * }
 */
export const before: Before = defineDecorator("before", withHook, {
  rules: { hook: option.callback },
  argument: "hook",
  required: ["hook"],
});
