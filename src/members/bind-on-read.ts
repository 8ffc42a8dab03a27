import type { Method } from "../core/base/types.js";
import { isObject } from "../core/base/values.js";
import { hiddenMethods } from "../core/define/site.js";
import { assign, type Binding } from "./bound-method.js";

/**
 * Calls `onRead` when a legacy decorator looks for a method in a getter's descriptor. Nest's would
 * fail there with a TypeError that has no message, and others would do nothing.
 *
 * A descriptor cannot be defined with both `get` and `value`. `Object.defineProperty` reads
 * `enumerable` first, so that read takes `value` away again.
 */
function watchValue(descriptor: PropertyDescriptor, onRead: () => void): void {
  const { enumerable } = descriptor;
  function stop(changes?: PropertyDescriptor): PropertyDescriptor {
    delete descriptor.value;
    delete descriptor.enumerable;
    return Object.assign(descriptor, { enumerable }, changes);
  }
  Object.defineProperties(descriptor, {
    value: { configurable: true, get: onRead, set: (value: unknown) => stop({ value }) },
    enumerable: {
      configurable: true,
      enumerable: true,
      get: () => stop().enumerable,
      set: (next: boolean) => stop({ enumerable: next }),
    },
  });
}

/**
 * A getter that binds the method on first read. Class decorators and legacy decorators need it,
 * because neither can run code when an instance is made.
 *
 * @param isLasting Whether the getter stays, and so hides marks that the method is given later.
 */
export function bindOnRead(binding: Binding, method: Method, isLasting = true): PropertyDescriptor {
  const bound = new WeakMap<object, Method>();
  let mayHideMarks = isLasting;
  function get(this: unknown): Method {
    // Read from a prototype, it is the method itself, as `Users.prototype.find.call(…)` expects.
    if (!isObject(this) || this.constructor?.prototype === this) return method;
    if (!bound.has(this)) {
      if (mayHideMarks) binding.warnIfMarked(method);
      mayHideMarks = false;
      bound.set(this, binding.bind(method, this));
    }
    return bound.get(this)!;
  }
  hiddenMethods.set(get, {
    method,
    describe: (next) => bindOnRead(binding, next),
    watch: (descriptor) => watchValue(descriptor, () => binding.warnOfGetter()),
  });
  return {
    configurable: true,
    enumerable: false,
    get,
    set(this: object, value: unknown): void {
      assign(this, binding.member.name, value);
    },
  };
}
