import { applyUsage } from "./apply.js";
import { isCompilerCall, readSite } from "./call-form.js";
import type { Site } from "./call-form.js";
import { controlsOf } from "./controls.js";
import type { CustomDecorator } from "./decorator-types.js";
import { readUsage } from "./definition.js";
import type { DecoratorTraits, Wrap } from "./definition.js";
import { readOption } from "./options.js";
import { callback, text } from "./rules.js";
import { isFunction } from "./values.js";

/** A decorator that does `apply` in whichever call form it is used. */
export function siteDecorator<Typed>(name: string, apply: (site: Site) => void): Typed {
  return ((...args: unknown[]): unknown => {
    const site = readSite(name, args);
    apply(site);
    return site.result;
  }) as Typed;
}

/**
 * A decorator that is used bare or with arguments.
 *
 * @param prepare Reads the arguments, and returns what to do at each place of use.
 * @param leading The argument that must come first, which rules out the bare form.
 */
export function decoratorFactory<Typed>(
  name: string,
  prepare: (args: readonly unknown[]) => (site: Site) => void,
  leading?: string,
): Typed {
  const factory = (...args: unknown[]): unknown => {
    if (!isCompilerCall(args) && (leading || !isFunction(args[0]))) {
      return siteDecorator(name, prepare(args));
    }
    if (leading) throw new TypeError(`@${name} needs an argument: write @${name}(${leading})`);
    return siteDecorator<typeof factory>(name, prepare([]))(...args);
  };
  return Object.defineProperty(factory, "name", { value: name }) as Typed;
}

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
  const decorator = decoratorFactory<object>(
    name,
    (args) => {
      const usage = readUsage(name, wrap as Wrap<object>, traits as DecoratorTraits, args);
      return (site) => applyUsage(usage, site);
    },
    traits.required?.find((option) => option === traits.argument),
  );
  const of = (target: unknown, which?: unknown): unknown => controlsOf(name, target, which);
  return Object.assign(decorator, { of }) as Typed;
}
