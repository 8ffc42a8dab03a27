import { readOption } from "../base/options.js";
import { callback, text } from "../base/rules.js";
import { applyUse } from "./apply.js";
import { definitions } from "./bypass.js";
import { controlsOf } from "./controls.js";
import type { CustomDecorator } from "./decorator-types.js";
import type { Site } from "./site.js";
import { alwaysCalled, bareOrCalled } from "./site-decorator.js";
import type { DecoratorTraits } from "./traits.js";
import { readUse, type Wrap } from "./use.js";

/**
 * Makes a decorator that works bare or with options, on methods, function fields, plain functions
 * and whole classes, under standard and legacy decorators.
 *
 * @param wrap Returns the wrapper. It runs once for a method, and once for each instance for a field.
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
  const ownTraits = { ...traits } as DecoratorTraits;
  const prepare = (args: readonly unknown[]): ((site: Site) => void) => {
    const use = readUse(name, wrap as Wrap, ownTraits, args);
    return (site) => applyUse(use, site);
  };
  const leading = traits.required?.find((option) => option === traits.argument);
  const decorator: object = leading
    ? alwaysCalled(name, leading, prepare)
    : bareOrCalled(name, prepare);
  definitions.set(decorator, { name, traits: ownTraits });
  const of = (target: unknown, which?: unknown): unknown => controlsOf(name, target, which);
  return Object.assign(decorator, { of }) as Typed;
}
