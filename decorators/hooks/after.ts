import {
  defineDecorator,
  option,
  whenReady,
  type ArgsAt,
  type Callbacks,
  type Decorator,
  type Member,
  type Method,
  type ResultAt,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { counting, countingUntil } from "../../src/hooks/counting.js";

export type After = <At extends Where, This, Args extends unknown[], Result>(
  hook: (
    this: ThisAt<At, This>,
    result: ResultAt<At, Result>,
    ...args: ArgsAt<At, Args>
  ) => unknown,
  options?: Switchable & Selectable,
) => Decorator<"class" | "generator", unknown, Callbacks<At, This, Args, Result>, At>;

function withHook(fn: Method, { hook }: { hook: Method }, member: Member): Method {
  const counted = counting(hook);
  return countingUntil(hook, function (...args) {
    return whenReady(Reflect.apply(fn, this, args), (result) => {
      const running = counted.call(this, result, ...args);
      return member.async ? whenReady(running, () => result) : result;
    });
  });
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
  rules: { hook: option.callback },
  argument: "hook",
  required: ["hook"],
  keepsFrame: true,
});
