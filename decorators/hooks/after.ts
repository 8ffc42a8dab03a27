import type {
  Decorator,
  Selectable,
  Switchable,
  Usual,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import { whenReady } from "../../src/core/base/outcome.js";
import { callback } from "../../src/core/base/rules.js";
import type {
  ArgsAt,
  Callbacks,
  ResultAt,
  ThisAt,
  Where,
} from "../../src/core/define/site-types.js";
import type { Method } from "../../src/core/base/types.js";

export type After = <At extends Where, This, Args extends unknown[], Result>(
  hook: (
    this: ThisAt<At, This>,
    result: ResultAt<At, Result>,
    ...args: ArgsAt<At, Args>
  ) => unknown,
  options?: Switchable & Selectable,
) => Decorator<Usual, unknown, Callbacks<At, This, Args, Result>, At>;

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  return function (...args) {
    return whenReady(Reflect.apply(fn, this, args), (result) => {
      const running = hook.call(this, result, ...args);
      return member.async ? whenReady(running, () => result) : result;
    });
  };
}

/**
 * Runs a hook after each call that succeeds, with the settled result. On an `async` method an
 * async hook is awaited.
 *
 * @example
 * class Orders {
 *   @after((id, item) => console.log("order", id, "for", item))
 *   async place(item: string): Promise<number> {
 *     return 1;
 *   }
 * }
 */
export const after: After = defineDecorator("after", withHook, {
  rules: { hook: callback },
  argument: "hook",
  required: ["hook"],
});
