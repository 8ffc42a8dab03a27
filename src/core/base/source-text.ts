// What a function does with `this` can be told only from its source text.
import { getOrCreate } from "./maps.js";
import type { Method } from "./types.js";
import { unwrap } from "./wraps.js";

const IGNORES_THIS = /^(async\s*)?(\(|[\w$]+\s*=>)|\[native code\]\s*\}$/;

const arrows = new WeakMap<Method, boolean>();

/** Whether a function is an arrow or a bound function. */
export function ignoresThis(fn: Method): boolean {
  return getOrCreate(arrows, fn, () =>
    IGNORES_THIS.test(Function.prototype.toString.call(unwrap(fn))),
  );
}

/** Whether a function may read the `this` that it is called with. */
export function readsThis(fn: Method): boolean {
  return !ignoresThis(fn) && /\bthis\b/.test(Function.prototype.toString.call(unwrap(fn)));
}
