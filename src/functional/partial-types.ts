import type { AnyFunction } from "../core/base/types.js";
import type { Hole, Keywords } from "./placeholders.js";

type Callable = AnyFunction | (new (...args: never) => unknown);

type Slot<Parameter> = Parameter | Hole | Keywords<Partial<NonNullable<Parameter>>>;

/** What can be bound to a parameter list: any leading part of it. */
export type Bindable<P extends unknown[]> = P extends [infer First, ...infer Rest]
  ? [] | [Slot<First>, ...Bindable<Rest>]
  : { [I in keyof P]: Slot<P[I]> };

type Tail<P extends unknown[]> = P extends [unknown?, ...infer Rest] ? Rest : [];

type WithDefaults<Options, Bound> = Options extends unknown
  ? Omit<Options, keyof Bound> & Partial<Pick<Options, keyof Bound & keyof Options>>
  : never;

/** An options parameter may be left out once nothing in it, and nothing after it, is required. */
type Open<Options, Rest extends unknown[]> = [object, []] extends [Options, Rest]
  ? [options?: Options, ...Rest]
  : [options: Options, ...Rest];

/** The parameters that are left when `Bound` has been laid over `P`. */
export type Remaining<P extends unknown[], Bound> = Bound extends [infer First, ...infer Others]
  ? 0 extends 1 & First
    ? Remaining<Tail<P>, Others>
    : [First] extends [Hole]
      ? [P[0], ...Remaining<Tail<P>, Others>]
      : [First] extends [Keywords<infer Defaults>]
        ? Open<WithDefaults<NonNullable<P[0]>, Defaults>, Remaining<Tail<P>, Others>>
        : Remaining<Tail<P>, Others>
  : P;

type KeysOf<T> = T extends unknown ? keyof T : never;

type StrayKeys<P extends unknown[], Bound> = Bound extends [infer First, ...infer Others]
  ? | (0 extends 1 & First
        ? never
        : First extends Keywords<infer Defaults>
          ? unknown extends P[0]
            ? never
            : Exclude<keyof Defaults, KeysOf<NonNullable<P[0]>>>
          : never)
    | StrayKeys<Tail<P>, Others>
  : never;

/** `unknown` if the bound values make sense together, and otherwise a type that nothing has. */
export type Sensible<P extends unknown[], Bound> = Bound extends [...unknown[], infer Last]
  ? [Last, 0 extends 1 & Last ? "any" : "known"] extends [Hole, "known"]
    ? { "a trailing _ binds nothing": true }
    : [StrayKeys<P, Bound>] extends [never]
      ? unknown
      : { "unknown keyword": StrayKeys<P, Bound> }
  : unknown;

/**
 * What `partial` returns.
 *
 * @example
 * const atLeastOne: PartialFunction<number[], number> = partial(Math.max, 1);
 */
export interface PartialFunction<Args extends unknown[] = never, Result = unknown> {
  (...args: Args): Result;
  /** The function or class that is called in the end. */
  readonly func: Callable;
  /** What was bound, `_` and `keywords(…)` included. */
  readonly args: readonly unknown[];
  /** Every default given by `keywords(…)`. */
  readonly keywords: Readonly<Record<string, unknown>>;
}
