import {
  defineDecorator,
  option,
  whenReady,
  type ArgsAt,
  type Callbacks,
  type Decorator,
  type Method,
  type ResultAt,
  type Selectable,
  type SubstituteAt,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { counting, countingUntil } from "../../src/hooks/counting.js";

export type MapResult = <At extends Where, This, Args extends unknown[], Result, Mapped>(
  map: (
    this: ThisAt<At, This>,
    result: ResultAt<At, Result>,
    ...args: ArgsAt<At, Args>
  ) => SubstituteAt<At, Mapped>,
  options?: Switchable & Selectable,
) => Decorator<"class" | "generator", unknown, Callbacks<At, This, Args, Result, Mapped>, At>;

function withMapping(fn: Method, { map }: { map: Method }): Method {
  const counted = counting(map);
  return countingUntil(map, function (...args) {
    return whenReady(Reflect.apply(fn, this, args), (result) =>
      counted.call(this, result, ...args),
    );
  });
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
  rules: { map: option.callback },
  argument: "map",
  required: ["map"],
  keepsFrame: true,
});
