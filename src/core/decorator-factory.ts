import { applyUsage } from "./apply.js";
import { isCompilerCall, readSite } from "./call-form.js";
import type { Site } from "./call-form.js";
import { readUsage } from "./definition.js";
import type { BareWrap, DecoratorTraits } from "./definition.js";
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
 * What `defineDecorator` is built on: the same, without state, controls and roles. A decorator
 * that needs none of those spares its users' bundles by starting from here.
 */
export function defineStateless<Options extends object, Typed>(
  name: string,
  wrap: BareWrap<Options>,
  traits: DecoratorTraits<Options>,
  apply: typeof applyUsage = applyUsage,
): Typed {
  return decoratorFactory(
    name,
    (args) => {
      const usage = readUsage(name, wrap as BareWrap<object>, traits as DecoratorTraits, args);
      return (site) => apply(usage, site);
    },
    traits.required?.find((option) => option === traits.argument),
  );
}
