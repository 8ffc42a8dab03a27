import { getOrCreate } from "../base/maps.js";
import type { DecoratorTraits } from "./traits.js";

/** What `bypass()` in `wrapkit/testing` sets to switch one decorator off. */
export interface Bypass {
  /** How many `bypass` calls for the decorator have not been undone. */
  count: number;
}

const byTraits = new WeakMap<DecoratorTraits, Bypass>();

/** The switch of a decorator. Each decorator has a traits object of its own, which identifies it. */
export function bypassOf(traits: DecoratorTraits): Bypass {
  return getOrCreate(byTraits, traits, () => ({ count: 0 }));
}

/** What each decorator from `defineDecorator` was defined with. */
export const definitions = new WeakMap<object, { name: string; traits: DecoratorTraits }>();
