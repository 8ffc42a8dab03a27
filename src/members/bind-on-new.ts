// Binds methods that have to stay data properties of the prototype, since scanners skip getters.
import type { AnyClass, Method } from "../core/base/types.js";
import { isObject } from "../core/base/values.js";
import { updateWrapper } from "../core/base/wraps.js";
import type { ClassSite } from "../core/define/site.js";
import { instanceMethods } from "../core/define/whole-class.js";
import { bindOnRead } from "./bind-on-read.js";
import { assign, type Binding } from "./bound-method.js";
import { replaceConstructor } from "./replace-class.js";

/** The prototype's method. It warns of a detached call, which means that the binding was missed. */
export function plainMethod(binding: Binding, method: Method): PropertyDescriptor {
  function unbound(this: unknown, ...args: unknown[]): unknown {
    if (!isObject(this)) {
      binding.warn("was called unbound. Make instances from the class that @bound returns.");
    }
    return Reflect.apply(method, this, args);
  }
  return { value: updateWrapper(unbound, method), configurable: true, writable: true };
}

/** Puts the binding getter on a prototype, and gives the function that takes it off again. */
function lendGetter(prototype: object, binding: Binding, method: Method): () => void {
  const { name } = binding.member;
  const own = Object.getOwnPropertyDescriptor(prototype, name);
  Reflect.defineProperty(prototype, name, bindOnRead(binding, method, false));
  return () =>
    own ? Reflect.defineProperty(prototype, name, own) : Reflect.deleteProperty(prototype, name);
}

function construct(named: AnyClass, create: () => object, bindings: readonly Binding[]): object {
  const methods = instanceMethods(named);
  const present = bindings.filter(({ member }) => methods.has(member.name));
  // The getters are there while the constructor runs, because it may hand out `this.method`.
  const restorers = present.map((binding) =>
    lendGetter(named.prototype as object, binding, methods.get(binding.member.name)!.method),
  );
  try {
    const instance = create();
    for (const binding of present) {
      const { name } = binding.member;
      if (Object.hasOwn(instance, name)) continue;
      if (Object.isExtensible(instance)) assign(instance, name, Reflect.get(instance, name));
      else binding.warn("cannot bind it, because the constructor freezes or seals the instance.");
    }
    return instance;
  } finally {
    for (const restore of restorers) restore();
  }
}

/** Replaces the class with one that gives each instance its own bound methods. */
export function bindOnNew(site: ClassSite, bindings: readonly Binding[]): void {
  replaceConstructor(site, (named, create) => construct(named, create, bindings));
}
