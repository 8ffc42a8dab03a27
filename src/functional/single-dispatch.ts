import { readOption, rule } from "../core/base/options.js";
import { callback } from "../core/base/rules.js";
import type { AnyClass, Method } from "../core/base/types.js";
import { isObject, propertyOf } from "../core/base/values.js";
import { updateWrapper } from "../core/base/wraps.js";

type Primitives =
  | [StringConstructor, string]
  | [NumberConstructor, number]
  | [BooleanConstructor, boolean]
  | [BigIntConstructor, bigint]
  | [SymbolConstructor, symbol];

type Instance<C> = [Extract<Primitives, [C, unknown]>] extends [never]
  ? C extends ArrayConstructor
    ? unknown[]
    : C extends { prototype: infer T }
      ? T
      : never
  : Extract<Primitives, [C, unknown]>[1];

/**
 * A function that picks its implementation by the class of its first argument.
 *
 * @example
 * const describe: Dispatcher<unknown, [], string> = singleDispatch((value: unknown) => "something");
 */
export interface Dispatcher<First, Rest extends unknown[], Result> {
  (value: First, ...rest: Rest): Result;
  /** Adds the implementation for a class and its subclasses, in place of any that it had. */
  register<C extends AnyClass>(
    type: C,
    implementation: (value: Instance<C>, ...rest: Rest) => Result,
  ): this;
}

const hasPrototype = rule<AnyClass>(
  "a class",
  (value) => typeof value === "function" && isObject(propertyOf(value, "prototype")),
);

/**
 * Makes a function generic over the class of its first argument. The nearest ancestor wins,
 * a primitive goes by its wrapper class, and `fallback` takes the rest.
 *
 * @example
 * const describe = singleDispatch((value: unknown) => "something")
 *   .register(Number, (n) => n.toFixed(1))
 *   .register(Date, (date) => date.toISOString());
 */
export function singleDispatch<First, Rest extends unknown[], Result>(
  fallback: (value: First, ...rest: Rest) => Result,
): Dispatcher<First, Rest, Result>;
export function singleDispatch(fallback: Method): unknown {
  readOption("singleDispatch", "fn", callback, fallback);
  const byPrototype = new WeakMap<object, Method>();
  const choose = (value: unknown): Method => {
    let next = value ?? null;
    while (next !== null && (next = Object.getPrototypeOf(next) as object | null)) {
      const implementation = byPrototype.get(next);
      if (implementation) return implementation;
    }
    return fallback;
  };
  function dispatch(this: unknown, ...args: unknown[]): unknown {
    return Reflect.apply(choose(args[0]), this, args);
  }
  return Object.assign(updateWrapper(dispatch, fallback), {
    register(type: unknown, implementation: unknown): unknown {
      byPrototype.set(
        readOption("register", "type", hasPrototype, type).prototype as object,
        readOption("register", "implementation", callback, implementation),
      );
      return this;
    },
  });
}
