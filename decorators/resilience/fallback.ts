import type { Decorator, Switchable } from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import type { Read } from "../../src/core/base/options.js";
import { isThenable } from "../../src/core/base/outcome.js";
import { isDenial } from "../../src/core/define/guards.js";
import { callback } from "../../src/core/base/rules.js";
import type {
  ArgsAt,
  Callbacks,
  SubstituteAt,
  ThisAt,
  Where,
} from "../../src/core/define/site-types.js";
import type { Method } from "../../src/core/base/types.js";

export interface FallbackOptions<This = unknown> extends Switchable {
  /** Whether an error gets the substitute. Default: every error. A refusal by a guard never does. */
  when?: ((this: This, error: unknown) => boolean) | undefined;
}

export type Fallback = <At extends Where, This, Args extends unknown[], Value>(
  substitute: (
    this: ThisAt<At, This>,
    error: unknown,
    ...args: ArgsAt<At, Args>
  ) => SubstituteAt<At, Value>,
  options?: FallbackOptions<ThisAt<At, This>>,
) => Decorator<never, unknown, Callbacks<At, This, Args, unknown, Value>, At>;

const rules = { substitute: callback, when: callback };

function withFallback(
  fn: Method,
  { substitute, when }: Read<typeof rules, "substitute">,
  member: Member,
): Method {
  // A method that returns promises without being async may yet be refused with a throw.
  let promises = member.async;
  return function (...args) {
    const recover = (error: unknown): unknown => {
      if (isDenial(error) || (when && !when.call(this, error))) throw error;
      return substitute.call(this, error, ...args);
    };
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return promises ? Promise.reject(error).catch(recover) : recover(error);
    }
    if (!isThenable(result)) return result;
    promises = true;
    return Promise.resolve(result).catch(recover);
  };
}

/**
 * Gives a substitute result when a call fails.
 *
 * @example
 * class Shop {
 *   @fallback(() => []) async recommendations(userId: string): Promise<string[]> {
 *     throw new Error("down");
 *   }
 * }
 */
export const fallback: Fallback = defineDecorator("fallback", withFallback, {
  rules,
  argument: "substitute",
  required: ["substitute"],
  on: ["method"],
});
