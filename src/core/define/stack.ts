import { readOption } from "../base/options.js";
import { callback } from "../base/rules.js";
import type { AnyFunction } from "../base/types.js";
import type { Also, Decorator, Fit } from "./decorator-types.js";
import { applyInTurn } from "./protocols.js";

/** Where all of a stack's decorators fit. Another library's decorator is taken to fit anywhere. */
type Stacked<Decorators, On = Also, Returns = unknown, Calls = never> = Decorators extends [
  infer First,
  ...infer Rest,
]
  ? Required<First> extends Required<Fit<infer NextOn, infer NextReturns, infer NextCalls>>
    ? Stacked<Rest, On & NextOn, Returns & NextReturns, Calls | NextCalls>
    : Stacked<Rest, On, Returns, Calls>
  : Decorator<On, Returns, Calls>;

/**
 * Names a stack of decorators for reuse. The first is the outermost.
 *
 * @example
 * const resilient = stack(retry, timeout("2s"));
 * class Users {
 *   @resilient async list() {}
 * }
 */
export function stack<Decorators extends AnyFunction[]>(
  ...decorators: Decorators
): Stacked<Decorators> {
  const innermostFirst = decorators
    .map((decorator, index) => readOption("stack", `argument ${index + 1}`, callback, decorator))
    .reverse();
  return ((...args: unknown[]) => applyInTurn(innermostFirst, args)) as Stacked<Decorators>;
}
