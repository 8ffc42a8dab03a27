import type { Literal } from "../core/base/types.js";
import { isPlainObject, show } from "../core/base/values.js";

/**
 * Leaves a position open in {@link partial}.
 *
 * @example
 * const square = partial(Math.pow, _, 2);
 */
export const _: Hole = Symbol("_") as Hole;

/** The type of `_`. It is branded, since a `unique symbol` widens to `symbol` when it is inferred. */
export type Hole = symbol & { readonly hole: true };

/**
 * Defaults for an options object, made by {@link keywords}.
 *
 * @example
 * const wide: Keywords<{ width: number }> = keywords({ width: 80 });
 */
export class Keywords<Defaults extends object = object> {
  readonly #defaults: Readonly<Defaults>;

  constructor(defaults: Defaults) {
    this.#defaults = Object.freeze({ ...defaults });
  }

  get defaults(): Readonly<Defaults> {
    return this.#defaults;
  }

  /** A new object with `given` over the defaults. Like a parameter, `undefined` takes the default. */
  merge(given: unknown = {}): object {
    if (typeof given !== "object" || given === null || Array.isArray(given)) {
      throw new TypeError(`partial: expected an options object, got ${show(given)}`);
    }
    const merged: Record<string, unknown> = { ...this.#defaults, ...given };
    for (const [name, value] of Object.entries(this.#defaults)) {
      if (merged[name] === undefined) merged[name] = value;
    }
    return merged;
  }
}

/**
 * Binds defaults for an options object in {@link partial}, and leaves its position open.
 *
 * @example
 * const format = (text: string, options: { prefix: string }) => `${options.prefix} ${text}`;
 * const error = partial(format, _, keywords({ prefix: "ERROR" }));
 * error("down", { prefix: "FATAL" });
 */
export function keywords<Defaults extends object | Record<string, Literal>>(
  defaults: Defaults,
): Keywords<Defaults> {
  if (!isPlainObject(defaults)) {
    throw new TypeError(`keywords: expected a plain object, got ${show(defaults)}`);
  }
  const hole = Reflect.ownKeys(defaults).find((name) => Reflect.get(defaults, name) === _);
  if (hole !== undefined) {
    throw new TypeError(
      `keywords: "${String(hole)}" is _, which only holds a position. Leave the name out.`,
    );
  }
  return new Keywords(defaults);
}

export function isOpen(slot: unknown): boolean {
  return slot === _ || slot instanceof Keywords;
}

export function checkBound(owner: string, bound: readonly unknown[]): void {
  if (bound.at(-1) === _) throw new TypeError(`${owner}: a trailing _ binds nothing`);
}

/** How many arguments a call must bring to reach the last hole. */
function neededBy(bound: readonly unknown[]): number {
  return bound.filter(isOpen).lastIndexOf(_) + 1;
}

/** How many parameters are left, of a function that declares `length`. */
export function remainingLength(length: number, bound: readonly unknown[]): number {
  const beyond = length - bound.length;
  return beyond > 0 ? bound.filter(isOpen).length + beyond : neededBy(bound);
}

/** Returns the function that lays a call's arguments into the open positions, and appends the rest. */
export function filler(
  name: string,
  bound: readonly unknown[],
): (args: readonly unknown[]) => unknown[] {
  const needed = neededBy(bound);
  const template = [...bound];
  const open = template.flatMap((slot, position) => (isOpen(slot) ? position : []));
  return (args) => {
    if (args.length < needed) {
      throw new TypeError(`partial of ${name}: needs ${needed} arguments, got ${args.length}`);
    }
    const filled = template.slice();
    let next = 0;
    for (const position of open) {
      const slot = filled[position];
      const arg = args[next++];
      filled[position] = slot === _ ? arg : (slot as Keywords).merge(arg);
    }
    while (next < args.length) filled.push(args[next++]);
    return filled;
  };
}

/** Binds more over what is bound already, open positions first. */
export function bindMore(bound: readonly unknown[], more: readonly unknown[]): unknown[] {
  const rest = [...more];
  const merged = bound.map((slot) => {
    if (!isOpen(slot) || rest.length === 0) return slot;
    const next = rest.shift();
    if (next === _) return slot;
    if (!(slot instanceof Keywords)) return next;
    return next instanceof Keywords ? new Keywords(slot.merge(next.defaults)) : slot.merge(next);
  });
  return [...merged, ...rest];
}
