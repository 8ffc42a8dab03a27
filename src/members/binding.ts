import { misplaced } from "../core/define/apply.js";
import type { ClassSite, MemberSite, Site } from "../core/define/protocols.js";
import type { Usage } from "../core/define/use.js";
import { fieldSteps, functionIn } from "../core/define/fields.js";
import { hiddenMethods, methodIn } from "../core/define/method-descriptor.js";
import type { MemberName, Method } from "../core/base/types.js";
import { isFunction, isObject } from "../core/base/values.js";
import {
  checkNoSelection,
  checkSelection,
  instanceMethods,
  isSelected,
  redefineMethod,
} from "../core/define/whole-class.js";
import { metadataApi, updateWrapper } from "../core/base/wraps.js";

type Bind = (method: Method, receiver: object) => Method;

function binder({ enabled }: Usage): Bind {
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

/** A property that binds on first read, for where no code of ours runs as an instance is made. */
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

function bindClass(usage: Usage, site: ClassSite): void {
  const methods = instanceMethods(site.target);
  checkSelection(usage.name, usage, site.target, [...methods.keys()]);
  if (usage.enabled === false) return;
  for (const [name, { method }] of methods) {
    if (!isSelected(usage, name) || isNestRoute(method)) continue;
    redefineMethod(site, name, usage, () => bindOnRead(name, method, binder(usage)));
  }
}

function bindMember(usage: Usage, site: MemberSite): void {
  const { member } = site;
  const { name } = member;
  const bind = binder(usage);
  if (member.kind === "field" || member.supply) {
    fieldSteps(usage.name, site).push((value, instance) =>
      bind(functionIn(usage.name, member, value), instance),
    );
  } else if (site.redefine) {
    site.redefine((descriptor) => {
      const method = methodIn(descriptor)!;
      if (isNestRoute(method)) throw misplaced(usage.name, site, "Nest would lose the route");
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
export function applyBinding(usage: Usage, site: Site): void {
  if (site.form === "class") return bindClass(usage, site);
  checkNoSelection(usage.name, usage);
  if (site.form === "function") throw misplaced(usage.name, site, "it has no instance");
  const { member } = site;
  if (member.kind !== "method" && member.kind !== "field" && !member.supply) {
    throw misplaced(usage.name, site, "it goes on a method");
  }
  if (member.kind === "method" && member.private) {
    throw misplaced(usage.name, site, "a #private method cannot be replaced, so make it a field");
  }
  if (usage.enabled !== false) bindMember(usage, site);
  member.decorations.unshift(usage);
}
