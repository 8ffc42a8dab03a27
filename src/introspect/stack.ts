import { readOption } from "../core/base/options.js";
import { callback } from "../core/base/rules.js";
import type { AnyFunction, MemberName, Method } from "../core/base/types.js";
import { isObject } from "../core/base/values.js";
import type { Also, Decorator, Fit } from "../core/types/decorator.js";
import { isContext, isLegacyMember, overwrite, type Halves } from "../core/define/protocols.js";
import type { Where } from "../core/types/site.js";
import type { OnStreams } from "../core/types/stream.js";

/** Where all of a stack's decorators fit. Another library's decorator is taken to fit anywhere. */
type Stacked<
  Decorators,
  On = Also,
  Returns = unknown,
  Calls = never,
  Streams = true,
> = Decorators extends [infer First, ...infer Rest]
  ? Required<First> extends Required<Fit<infer NextOn, infer NextReturns, infer NextCalls>>
    ? Stacked<
        Rest,
        On & NextOn,
        Returns & NextReturns,
        Calls | NextCalls,
        Streams & GoesOnStreams<First, NextOn, NextReturns>
      >
    : Stacked<Rest, On, Returns, Calls, Streams>
  : [Streams] extends [never]
    ? Decorator<On, Returns, Calls>
    : Decorator<On, Returns, Calls, Where, "streams">;

type GoesOnStreams<D, On, Returns> = keyof OnStreams extends keyof D
  ? true
  : ["generator", unknown] extends [On, Returns]
    ? true
    : never;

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

/** Calls a legacy decorator as the compiler would, and gives the descriptor that results. */
export function callLegacy(
  decorator: Method,
  holder: object,
  name: MemberName,
  descriptor: PropertyDescriptor | undefined,
): PropertyDescriptor | undefined {
  return applyInTurn([decorator], [holder, name, descriptor]) as PropertyDescriptor | undefined;
}

/** Applies decorators of any library, innermost first, as the compiler would have. */
export function applyInTurn(decorators: readonly Method[], args: readonly unknown[]): unknown {
  if (isLegacyMember(args)) {
    const [target, name, given] = args;
    // The decorators get a copy, because one may keep its descriptor and the given one is overwritten.
    let descriptor = isObject(given) ? { ...given } : given;
    for (const decorator of decorators) {
      const next = decorator(target, name, descriptor);
      // A field has no descriptor until a decorator returns one. A parameter has its index here.
      if (isObject(next) && typeof given !== "number") descriptor = next;
    }
    if (!isObject(descriptor)) return undefined;
    if (!isObject(given)) return descriptor;
    overwrite(given, descriptor);
    return given;
  }

  const [value, ...rest] = args;
  const kind = isContext(rest[0]) && rest[0].kind;
  if (kind !== "field" && kind !== "accessor") {
    return decorators.reduce((current, decorator) => decorator(current, ...rest) ?? current, value);
  }

  let halves = value as Halves | undefined;
  const initializers: Method[] = [];
  for (const decorator of decorators) {
    const made = decorator(halves, ...rest);
    const { init, ...changed } = (kind === "field" ? { init: made } : (made ?? {})) as {
      init?: Method;
    };
    if (init) initializers.unshift(init);
    halves &&= { ...halves, ...changed };
  }
  function init(this: unknown, initial: unknown): unknown {
    return initializers.reduce((current, step) => step.call(this, current), initial);
  }
  return kind === "field" ? init : { ...halves, init };
}
