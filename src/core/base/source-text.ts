// What a function does with `this` and its arguments can be told only from its source text.
import { getOrCreate } from "./collections.js";
import type { Method } from "./types.js";
import { wrapperChain } from "./wraps.js";

const IGNORES_THIS = /^(async\s*)?(\(|[\w$]+\s*=>)|\[native code\]\s*\}$/;

/** The source of the innermost function. */
function sourceOf(fn: Method): string {
  return Function.prototype.toString.call(wrapperChain(fn).at(-1));
}

const arrows = new WeakMap<Method, boolean>();

/** Whether a function is an arrow or a bound function. */
export function ignoresThis(fn: Method): boolean {
  return getOrCreate(arrows, fn, () => IGNORES_THIS.test(sourceOf(fn)));
}

/** Whether a function may read the `this` that it is called with. */
export function readsThis(fn: Method): boolean {
  return !ignoresThis(fn) && /\bthis\b/.test(sourceOf(fn));
}

const COUNTS_ARGUMENTS = /\.\.\.[\w$]+\s*\)\s*(=>|\{)|\barguments\b|\[native code\]/;

/**
 * How many of a function's parameters cannot tell `undefined` from a missing argument. That is all
 * of them, unless its source has a rest parameter or `arguments`. `length` will not do in general,
 * because it leaves out parameters that have a default.
 */
export function declaredParameters(fn: Method): number {
  return COUNTS_ARGUMENTS.test(sourceOf(fn)) ? fn.length : Infinity;
}
