import { readOption } from "../core/base/options.js";
import { callback, wholeNumber } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";
import { copyNotes } from "../core/base/wraps.js";

type Needed<P extends unknown[]> = P extends [infer First, ...infer Rest]
  ? [First, ...Needed<Rest>]
  : [];

type Drop<P extends unknown[], Given> = Given extends [unknown, ...infer More]
  ? Drop<P extends [unknown?, ...infer Rest] ? Rest : [], More>
  : P;

type Take<P extends unknown[], Count, Taken extends unknown[] = []> = Taken["length"] extends Count
  ? Taken
  : Take<P, Count, [...Taken, P[Taken["length"]]]>;

type Optional<P> = Extract<Partial<P>, unknown[]>;

/**
 * A function that takes its arguments in any number of calls.
 *
 * @example
 * const add: Curried<[number, number], number> = curry((a: number, b: number) => a + b);
 */
export type Curried<P extends unknown[], Result> = <Given extends Partial<P> & unknown[]>(
  ...args: Given & (Given extends Prefix<P> ? unknown : never)
) => Needed<Drop<P, Given>> extends [] ? Result : Curried<Drop<P, Given>, Result>;

/** Unlike `Partial<P>`, a prefix has no `undefined` in place of a required argument. */
type Prefix<P extends unknown[]> = P extends [infer First, ...infer Rest]
  ? [] | [First, ...Prefix<Rest>]
  : P;

/**
 * Collects arguments over several calls, and calls `fn` once it has `arity` of them.
 *
 * @param arity Default: `fn.length`. Give it for a function with optional or rest parameters.
 * @example
 * const volume = curry((w: number, h: number, d: number) => w * h * d);
 * volume(2)(3, 4); // 24
 */
export function curry<P extends unknown[], Result>(
  this: Required<P>["length"] extends Needed<P>["length"] ? unknown : "give the arity",
  fn: (...args: P) => Result,
): Curried<P, Result>;
export function curry<P extends unknown[], Result, Arity extends number>(
  fn: (...args: P) => Result,
  arity: Arity,
): Curried<
  number extends Arity ? P : [...Take<P, Arity>, ...Optional<Drop<P, Take<P, Arity>>>],
  Result
>;
export function curry(fn: Method, arity?: number): Method {
  readOption("curry", "fn", callback, fn);
  const wanted = readOption("curry", "arity", wholeNumber(0), arity ?? fn.length);
  const collect = (held: readonly unknown[]): Method => {
    function step(this: unknown, ...args: unknown[]): unknown {
      const all = [...held, ...args];
      return all.length >= wanted ? Reflect.apply(fn, this, all) : collect(all);
    }
    copyNotes(step, fn);
    return Object.defineProperties(step, {
      name: { value: fn.name },
      length: { value: wanted - held.length },
    });
  };
  return collect([]);
}
