import type { Literal, Method } from "../core/base/types.js";
import { isConstructor, show } from "../core/base/values.js";
import { copyNotes } from "../core/base/wraps.js";
import type { Bindable, PartialFunction, Remaining, Sensible } from "./partial-types.js";
import {
  _,
  bindMore,
  checkBound,
  filler,
  isOpen,
  Keywords,
  remainingLength,
} from "./placeholders.js";

/** Every partial. Its properties cannot identify it, because a wrapper copies them. */
const partials = new WeakSet<object>();

/**
 * Whether a function was made by {@link partial}. A decorated partial was not.
 *
 * @example
 * isPartial(partial(Math.max, 0)); // true
 */
export function isPartial(value: unknown): value is PartialFunction {
  return partials.has(value as object);
}

type Inspect = (value: unknown, options: unknown) => string;

/** The bound values that are being printed. Node's own check for cycles does not reach into a custom printer. */
const printing = new Set<unknown>();

/** Node's `console.log` calls this. Returning the function itself asks for the usual output. */
function inspectPartial(this: unknown, depth: number, options: unknown, inspect: Inspect): unknown {
  if (!isPartial(this)) return this;
  const nested = { ...(options as object), depth: depth === null ? null : depth - 1 };
  const showSlot = (slot: unknown): string => {
    if (slot === _) return "_";
    if (depth < 0) return "…";
    if (printing.has(slot)) return "[Circular]";
    printing.add(slot);
    try {
      return slot instanceof Keywords
        ? `keywords(${inspect(slot.defaults, nested)})`
        : inspect(slot, nested);
    } finally {
      printing.delete(slot);
    }
  };
  return `partial(${[this.func.name || "anonymous", ...this.args.map(showSlot)].join(", ")})`;
}

function applyTo(func: Method, bound: readonly unknown[]): Method {
  const constructs = isConstructor(func);
  // A native bound function adds no stack frame, and nothing is faster to call.
  if (!constructs && !bound.some(isOpen)) {
    return Function.prototype.bind.call(func, undefined, ...bound) as Method;
  }
  const fill = filler(func.name || "anonymous", bound);
  if (constructs) {
    return function (...args) {
      return Reflect.construct(func, fill(args)) as unknown;
    };
  }
  const call: Method = (...args) => Reflect.apply(func, undefined, fill(args));
  Reflect.setPrototypeOf(call, Reflect.getPrototypeOf(func));
  return call;
}

/**
 * Binds some of a function's arguments now. Those of a call fill the `_` holes from left to right,
 * and the rest are appended. A partial of a class constructs it.
 *
 * @example
 * const log = (level: string, message: string) => console.log(level, message);
 * const info = partial(log, "info");
 * info("ready");
 */
export function partial<P extends unknown[], Result, Bound extends Literal[]>(
  this: Sensible<P, Bound>,
  fn: ((this: void, ...args: P) => Result) | (new (...args: P) => Result),
  ...bound: Bound & Bindable<P>
): PartialFunction<Remaining<P, Bound>, Result>;
export function partial(fn: unknown, ...bound: unknown[]): unknown {
  if (typeof fn !== "function") {
    throw new TypeError(`partial: expected a function or a class, got ${show(fn)}`);
  }
  checkBound("partial", bound);
  const func = (isPartial(fn) ? fn.func : fn) as Method;
  const args = isPartial(fn) ? bindMore(fn.args, bound) : bound;
  const defaults = args.flatMap((slot) =>
    slot instanceof Keywords ? Object.entries(slot.defaults as object) : [],
  );

  const result = Object.defineProperties(applyTo(func, args), {
    name: { value: func.name },
    length: { value: remainingLength(func.length, args) },
    func: { value: func },
    args: { value: Object.freeze(args) },
    keywords: { value: Object.freeze(Object.fromEntries(defaults)) },
    [Symbol.for("nodejs.util.inspect.custom")]: { value: inspectPartial },
  });
  copyNotes(result, fn);
  partials.add(result);
  return result;
}
