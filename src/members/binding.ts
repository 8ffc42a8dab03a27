import type { MemberName, Method } from "../core/base/types.js";
import { isFunction, isObject } from "../core/base/values.js";
import { metadataApi, updateWrapper } from "../core/base/wraps.js";
import { fieldSteps, functionIn } from "../core/define/fields.js";
import {
  hiddenMethods,
  methodIn,
  misplaced,
  type ClassSite,
  type MemberSite,
  type Site,
} from "../core/define/site.js";
import type { Use } from "../core/define/use.js";
import {
  checkNoSelection,
  checkSelection,
  instanceMethods,
  isSelected,
  redefineMethod,
} from "../core/define/whole-class.js";

type Bind = (method: Method, receiver: object) => Method;

function binder({ enabled }: Use): Bind {
  return (method, receiver) =>
    updateWrapper(
      isFunction(enabled)
        ? function (this: unknown, ...args: unknown[]): unknown {
            return Reflect.apply(method, enabled.call(receiver) ? receiver : this, args);
          }
        : (Function.prototype.bind.call(method, receiver) as Method),
      method,
    );
}

function assign(receiver: object, name: MemberName, value: unknown): void {
  Object.defineProperty(receiver, name, { value, configurable: true, writable: true });
}

/**
 * A getter that binds the method on first read. Class decorators and legacy decorators need it,
 * because neither can run code when an instance is made.
 */
function bindOnRead(name: MemberName, method: Method, bind: Bind): PropertyDescriptor {
  const bound = new WeakMap<object, Method>();
  function get(this: unknown): Method {
    // Read from a prototype, it is the method itself, as `Users.prototype.find.call(…)` expects.
    if (!isObject(this) || this.constructor?.prototype === this) return method;
    if (!bound.has(this)) bound.set(this, bind(method, this));
    return bound.get(this)!;
  }
  hiddenMethods.set(get, { method, describe: (next) => bindOnRead(name, next, bind) });
  return {
    configurable: true,
    enumerable: false,
    get,
    set(this: object, value: unknown): void {
      assign(this, name, value);
    },
  };
}

/** Nest looks for routes among data properties only, and would drop one behind a getter. */
function isNestRoute(method: Method): boolean {
  const keys = metadataApi()?.getOwnMetadataKeys(method) ?? [];
  return keys.includes("path") && keys.includes("method");
}

function bindClass(use: Use, site: ClassSite): void {
  const methods = instanceMethods(site.target);
  checkSelection(use, site.target, [...methods.keys()]);
  if (use.enabled === false) return;
  for (const [name, { method }] of methods) {
    if (!isSelected(use, name) || isNestRoute(method)) continue;
    redefineMethod(site, name, use, () => bindOnRead(name, method, binder(use)));
  }
}

function bindMember(use: Use, site: MemberSite): void {
  const { member } = site;
  const { name } = member;
  const bind = binder(use);
  if (member.kind === "field" || member.supply) {
    fieldSteps(use.name, site).push((value, instance) =>
      bind(functionIn(use.name, member, value), instance),
    );
  } else if (site.redefine) {
    site.redefine((descriptor) => {
      const method = methodIn(descriptor)!;
      if (isNestRoute(method)) throw misplaced(use.name, site, "Nest would lose the route");
      return bindOnRead(name, method, bind);
    });
  } else {
    site.onInstance?.((receiver) => {
      const method = Reflect.get(receiver, name) as Method;
      // A getter lets each subclass have a static method bound to itself.
      if (member.static) Object.defineProperty(receiver, name, bindOnRead(name, method, bind));
      else if (!Object.hasOwn(receiver, name)) assign(receiver, name, bind(method, receiver));
    });
  }
}

/** Ties methods to their instance. This changes the property, so it cannot be a wrapper. */
export function applyBinding(use: Use, site: Site): void {
  if (site.form === "class") return bindClass(use, site);
  checkNoSelection(use);
  if (site.form === "function") throw misplaced(use.name, site, "it has no instance");
  const { member } = site;
  if (member.kind !== "method" && member.kind !== "field" && !member.supply) {
    throw misplaced(use.name, site, "it goes on a method");
  }
  if (member.kind === "method" && member.private) {
    throw misplaced(use.name, site, "a #private method cannot be replaced, so make it a field");
  }
  if (use.enabled !== false) bindMember(use, site);
  member.uses.unshift(use);
}
