// Binds methods that have to stay data properties of the prototype, since scanners skip getters.
// A scanner and a read from an instance both stop at the first prototype that has the name, so no
// prototype can serve both. Each instance needs a property of its own, which only `new` can give.
import { getOrCreate } from "../core/base/collections.js";
import type { AnyClass, Method } from "../core/base/types.js";
import { isObject } from "../core/base/values.js";
import { updateWrapper } from "../core/base/wraps.js";
import type { ClassSite } from "../core/define/site.js";
import type { Binding } from "./bound-method.js";
import { InstanceBinder } from "./instance-binder.js";
import { replaceConstructor } from "./replace-class.js";

/** The prototype's method. It warns of a detached call, which means that the binding was missed. */
export function plainMethod(binding: Binding, method: Method): PropertyDescriptor {
  function unbound(this: unknown, ...args: unknown[]): unknown {
    if (!isObject(this)) {
      binding.warn(
        "was called unbound. A method that another library has marked is bound only by new on the class that @bound returns. For any other instance, call it from an arrow function.",
      );
    }
    return Reflect.apply(method, this, args);
  }
  return { value: updateWrapper(unbound, method), configurable: true, writable: true };
}

/** Whether a class has static `#private` members, which no replacement can have. Only its source tells. */
export function hasPrivateStatics(target: AnyClass): boolean {
  return /\bstatic\s*(?:async|get|set|accessor)?[\s*]*#/.test(
    Function.prototype.toString.call(target),
  );
}

/** Makes a static field the replacement's own, so that `Object.keys` lists it. Both classes share its value. */
function shareStatic(replacement: object, target: object, key: PropertyKey): void {
  Object.defineProperty(replacement, key, {
    configurable: true,
    enumerable: true,
    get(this: object): unknown {
      return Reflect.get(target, key, this);
    },
    set(this: object, value: unknown): void {
      Reflect.set(target, key, value, this === replacement ? target : this);
    },
  });
}

/** Replaces the class with one that gives each instance its own bound methods. */
export function bindOnNew(site: ClassSite, bindings: readonly Binding[]): void {
  const { target } = site;
  const binders = new WeakMap<AnyClass, InstanceBinder>();
  replaceConstructor(site, (named, create) =>
    getOrCreate(binders, named, () => new InstanceBinder(named, bindings)).construct(create),
  );
  for (const key of Reflect.ownKeys(target)) {
    const field = Object.getOwnPropertyDescriptor(target, key)!;
    if (!field.enumerable) continue;
    shareStatic(site.result as object, target, key);
    // Legacy decorators run after static initializers, so `static one = new A()` used the original.
    const value: unknown = field.value;
    if (value instanceof target) new InstanceBinder(target, bindings).bind(value);
  }
}
