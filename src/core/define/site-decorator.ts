import { applyUsage } from "./apply.js";
import { isCompilerCall, readSite } from "./protocols.js";
import type { Site } from "./protocols.js";
import { readUsage } from "./use.js";
import type { BareWrap, DecoratorTraits } from "./use.js";
import type { Method } from "../base/types.js";
import { isFunction } from "../base/values.js";

/** A decorator that does `apply` in whichever call form it is used. */
export function siteDecorator<Typed>(name: string, apply: (site: Site) => void): Typed {
  return ((...args: unknown[]): unknown => {
    const site = readSite(name, args);
    apply(site);
    return site.result;
  }) as Typed;
}

/** Reads a decorator's arguments, and returns what to do at each place of use. */
type Prepare = (args: readonly unknown[]) => (site: Site) => void;

/** A decorator that is used bare or with arguments. */
export function decoratorFactory<Typed>(name: string, prepare: Prepare): Typed {
  return ((...args: unknown[]): unknown =>
    isCompilerCall(args) || isFunction(args[0])
      ? siteDecorator<Method>(name, prepare([]))(...args)
      : siteDecorator(name, prepare(args))) as Typed;
}

/** A decorator that has no bare form, and whose first argument may therefore be a function. */
export function argumentFactory<Typed>(name: string, argument: string, prepare: Prepare): Typed {
  return ((...args: unknown[]): unknown => {
    if (!isCompilerCall(args)) return siteDecorator(name, prepare(args));
    throw new TypeError(`@${name} needs an argument: write @${name}(${argument})`);
  }) as Typed;
}

/**
 * What `defineDecorator` does for a decorator that takes options alone, and has no state, controls
 * or role. Starting from here keeps all of those out of a user's bundle.
 */
export function defineStateless<Options extends object, Typed>(
  name: string,
  wrap: BareWrap<Options>,
  traits: Pick<DecoratorTraits<Options>, "rules" | "aliases" | "on" | "asyncOnly">,
): Typed {
  return decoratorFactory(name, ([options]) => {
    const usage = readUsage(name, wrap as BareWrap<object>, traits as DecoratorTraits, options);
    return (site) => applyUsage(usage, site);
  });
}
