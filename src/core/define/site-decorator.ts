import type { Method } from "../base/types.js";
import { isFunction } from "../base/values.js";
import { isCompilerCall, readSite } from "./protocols.js";
import type { Site } from "./site.js";
import { BARE } from "./use.js";

/** Makes a decorator that calls `apply` with its site, in whichever call form it is used. */
export function siteDecorator<Typed>(name: string, apply: (site: Site) => void): Typed {
  return ((...args: unknown[]): unknown => {
    const site = readSite(name, args);
    apply(site);
    return site.result;
  }) as Typed;
}

/** Reads a decorator's arguments, and returns what to do at each place of use. */
type Prepare = (args: readonly unknown[]) => (site: Site) => void;

/** Makes a decorator that is used bare or with arguments. */
export function bareOrCalled<Typed>(name: string, prepare: Prepare): Typed {
  return ((...args: unknown[]): unknown =>
    isCompilerCall(args) || isFunction(args[0])
      ? siteDecorator<Method>(name, prepare(BARE))(...args)
      : siteDecorator(name, prepare(args))) as Typed;
}

/** Makes a decorator that has no bare form, and whose first argument may therefore be a function. */
export function alwaysCalled<Typed>(name: string, argument: string, prepare: Prepare): Typed {
  return ((...args: unknown[]): unknown => {
    if (!isCompilerCall(args)) return siteDecorator(name, prepare(args));
    throw new TypeError(`@${name} needs an argument: write @${name}(${argument})`);
  }) as Typed;
}
