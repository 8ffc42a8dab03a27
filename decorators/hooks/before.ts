import { callerOf } from "../../src/core/call/call.js";
import type {
  Decorator,
  Selectable,
  Switchable,
  Usual,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import { isThenable } from "../../src/core/base/outcome.js";
import { callback } from "../../src/core/base/rules.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/define/site-types.js";
import type { Method } from "../../src/core/base/types.js";
import { callAfter } from "../../src/core/call/waits.js";

export type Before = <At extends Where, This, Args extends unknown[]>(
  hook: (this: ThisAt<At, This>, ...args: ArgsAt<At, Args>) => unknown,
  options?: Switchable & Selectable,
) => Decorator<Usual, unknown, Callbacks<At, This, Args>, At>;

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  return function (...args) {
    const running = Reflect.apply(hook, this, args);
    if (!member.async || !isThenable(running)) return Reflect.apply(fn, this, args);
    return callAfter(callerOf(member, this, args), running, fn);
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
  rules: { hook: callback },
  argument: "hook",
  required: ["hook"],
});
