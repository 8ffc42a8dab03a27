import { keepDeadline } from "../../src/core/call/cancellation.js";
import type {
  Decorator,
  Selectable,
  Switchable,
  Usual,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import { callback } from "../../src/core/base/rules.js";
import type {
  ArgsAt,
  Callbacks,
  ReturnAt,
  ThisAt,
  Where,
} from "../../src/core/define/site-types.js";
import type { Method } from "../../src/core/base/types.js";

export type Around = <At extends Where, This, Args extends unknown[], Result>(
  hook: (
    this: ThisAt<At, This>,
    next: (...args: ArgsAt<At, Args>) => ReturnAt<At, Result>,
    ...args: ArgsAt<At, Args>
  ) => ReturnAt<At, Result>,
  options?: Switchable & Selectable,
) => Decorator<Usual, unknown, Callbacks<At, This, Args, unknown, Result>, At>;

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  return function (...args) {
    const result = hook.call(this, keepDeadline(fn, this), ...args);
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
  rules: { hook: callback },
  argument: "hook",
  required: ["hook"],
});
