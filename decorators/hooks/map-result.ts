import type {
  Decorator,
  Selectable,
  Switchable,
  Usual,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import { whenReady } from "../../src/core/base/outcome.js";
import { callback } from "../../src/core/base/rules.js";
import type {
  ArgsAt,
  Callbacks,
  ResultAt,
  SubstituteAt,
  ThisAt,
  Where,
} from "../../src/core/define/site-types.js";
import type { Method } from "../../src/core/base/types.js";

export type MapResult = <At extends Where, This, Args extends unknown[], Result, Mapped>(
  map: (
    this: ThisAt<At, This>,
    result: ResultAt<At, Result>,
    ...args: ArgsAt<At, Args>
  ) => SubstituteAt<At, Mapped>,
  options?: Switchable & Selectable,
) => Decorator<Usual, unknown, Callbacks<At, This, Args, Result, Mapped>, At>;

function withMapping(fn: Method, { map }: { map: Method }): Method {
  return function (...args) {
    return whenReady(Reflect.apply(fn, this, args), (result) => map.call(this, result, ...args));
  };
}

/**
 * Replaces the settled result with another of the same type.
 *
 * @example
 * class Page {
 *   @mapResult((text) => `<b>${text}</b>`) title(): string {
 *     return "Hello";
 *   }
 * }
 */
export const mapResult: MapResult = defineDecorator("mapResult", withMapping, {
  rules: { map: callback },
  argument: "map",
  required: ["map"],
});
