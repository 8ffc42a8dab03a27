import { controlsOf } from "./controls.js";
import { defineStateless } from "./decorator-factory.js";
import type { CustomDecorator } from "./decorator-types.js";
import type { BareWrap, DecoratorTraits, Wrap } from "./definition.js";
import { layersOf } from "./layer.js";
import { readOption } from "./options.js";
import { applyByRole, checkOrder } from "./roles.js";
import { callback, text } from "./rules.js";
import { withState } from "./state.js";

/**
 * Makes a decorator that works bare or with options, on methods, function fields, plain functions
 * and whole classes, under standard and legacy decorators.
 *
 * @param wrap Returns the wrapper. It runs once for a method, and once an instance for a field.
 * @example
 * const doubled = defineDecorator("doubled", (fn) =>
 *   function (...args) {
 *     return Number(fn.apply(this, args)) * 2;
 *   },
 * );
 */
export function defineDecorator<
  Options extends object = object,
  Controls = unknown,
  Typed = CustomDecorator<Options, Controls>,
>(name: string, wrap: Wrap<Options, Controls>, traits: DecoratorTraits<Options> = {}): Typed {
  readOption("defineDecorator", "name", text, name);
  readOption("defineDecorator", "wrap", callback, wrap);
  const wrapWithState: BareWrap<Options> = (fn, options, member) => {
    if (traits.role === "shares") checkOrder(name, member.label, layersOf(fn));
    return wrap(fn, options, withState(member));
  };
  const decorator: object = defineStateless(name, wrapWithState, traits, applyByRole);
  const of = (target: unknown, which?: unknown): unknown => controlsOf(name, target, which);
  return Object.assign(decorator, { of }) as Typed;
}
