import { labelOf } from "./class-record.js";
import type { Layer } from "./class-record.js";
import type { Usage } from "./use.js";
import type { Place, Placed } from "./member.js";
import { promiseOf } from "../base/outcome.js";
import type { AnyFunction, Method } from "../base/types.js";
import { isAsyncFunction, isFunction, isGeneratorFunction } from "../base/values.js";
import { takeOn, wrapperChain } from "../base/wraps.js";

/** A function has several layers when decorators returned it as it was. Outermost first. */
const layers = new WeakMap<object, readonly Layer[]>();

export function layersOf(fn: AnyFunction): Layer[] {
  return wrapperChain(fn).flatMap((link) => layers.get(link) ?? []);
}

/**
 * Wraps one function in one decorator.
 *
 * @param wholeClass A class decorator cannot tell which methods return promises, so it forces none to.
 */
export function addLayer(usage: Usage, fn: Method, place: Place, wholeClass?: boolean): Method {
  const { name, read: options, enabled, asyncOnly } = usage;
  const waits = !wholeClass && (typeof asyncOnly === "function" ? asyncOnly(options) : asyncOnly);
  if (isGeneratorFunction(fn) && (waits || !usage.on.includes("generator"))) {
    const hint = wholeClass ? ": leave it out with except" : "";
    throw new TypeError(`@${name} cannot decorate the generator ${labelOf(place)}${hint}`);
  }
  const below = layersOf(fn);

  const async = place.async === true || isAsyncFunction(fn);
  const inner = waits && !async ? takeOn(promising(fn), fn) : fn;

  const layer: Layer = { ...usage, stack: below[0]?.stack ?? place.decorations ?? {} };
  const member: Placed = {
    ...place,
    async,
    layer,
    get label(): string {
      return labelOf(place);
    },
  };
  const own = usage.wrap(inner, options, member);
  let wrapper = fn;

  if (enabled !== false && own !== fn) {
    wrapper = isFunction(enabled) ? switchable(enabled, own, fn) : own;
    if (waits && !async) wrapper = promising(wrapper);
    wrapper = below.find((other) => other.above)?.above!(wrapper) ?? wrapper;
    // What the decorator put on its wrapper has to show through these outer functions.
    takeOn(takeOn(wrapper, own), fn);
  }
  // One function that is passed on unwrapped may be decorated any number of times.
  const others = layers.get(wrapper)?.filter((other) => other.name !== name) ?? [];
  // Nor may it hold on to an instance in whose field it sat.
  if (wrapper !== fn || !place.instance) layers.set(wrapper, [layer, ...others]);
  return wrapper;
}

function switchable(enabled: Method, on: Method, off: Method): Method {
  return function (...args) {
    return Reflect.apply(enabled.call(this) ? on : off, this, args);
  };
}

function promising(fn: Method): Method {
  return function (...args) {
    return promiseOf(fn, this, args);
  };
}
