import { readArguments } from "./arguments.js";
import type { Site } from "./protocols.js";
import { controlsOf } from "./controls.js";
import { argumentFactory, decoratorFactory } from "./site-decorator.js";
import type { CustomDecorator } from "./decorator-types.js";
import type { BareWrap, DecoratorTraits, Wrap } from "./use.js";
import { layersOf } from "./layer.js";
import { readOption } from "../base/options.js";
import { applyByRole, checkOrder } from "./guards.js";
import { callback, text } from "../base/rules.js";
import { withState } from "./state.js";
import type { Method } from "../base/types.js";
import { isFunction, show } from "../base/values.js";
import { takeOn } from "../base/wraps.js";

/** An `async` method never throws, whatever its decorators do. */
function rejecting(fn: Method): Method {
  return function (...args) {
    try {
      return Reflect.apply(fn, this, args);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

/**
 * Makes a decorator that works bare or with options, on methods, function fields, plain functions
 * and whole classes, under standard and legacy decorators.
 *
 * @param wrap Returns the wrapper. It runs once for a method, and once an instance for a field.
 * @example
 * const doubled = defineDecorator("doubled", (fn) =>
 *   function (...args) {
 *     return Number(fn.apply(this, args)) * 2;
 *   },
 * );
 */
export function defineDecorator<
  Options extends object = object,
  Controls = unknown,
  Typed = CustomDecorator<Options, Controls>,
>(name: string, wrap: Wrap<Options, Controls>, traits: DecoratorTraits<Options> = {}): Typed {
  readOption("defineDecorator", "name", text, name);
  readOption("defineDecorator", "wrap", callback, wrap);
  const wrapWithState: BareWrap<Options> = (fn, options, bare) => {
    if (traits.role === "shares") checkOrder(name, bare.label, layersOf(fn));
    const member = withState(bare);
    const wrapper = wrap(fn, options, member);
    if (!isFunction(wrapper))
      throw new TypeError(`@${name} must return a function, got ${show(wrapper)}`);
    return member.async && wrapper !== fn ? takeOn(rejecting(wrapper), wrapper) : wrapper;
  };
  const prepare = (args: readonly unknown[]): ((site: Site) => void) => {
    const usage = readArguments(
      name,
      wrapWithState as BareWrap<object>,
      traits as DecoratorTraits,
      args,
    );
    return (site) => applyByRole(usage, site);
  };
  const leading = traits.required?.find((option) => option === traits.argument);
  const decorator: object = leading
    ? argumentFactory(name, leading, prepare)
    : decoratorFactory(name, prepare);
  const of = (target: unknown, which?: unknown): unknown => controlsOf(name, target, which);
  return Object.assign(decorator, { of }) as Typed;
}
