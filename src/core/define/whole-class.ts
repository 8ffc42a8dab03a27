import { suggest } from "../base/options.js";
import type { AnyClass, MemberName, Method } from "../base/types.js";
import { addLayer } from "./add-layer.js";
import { membersOf, type MemberRecord } from "./records.js";
import { methodIn, misplaced, withMethod, type ClassSite } from "./site.js";
import type { Use } from "./use.js";

export interface InstanceMethod {
  readonly method: Method;
  readonly descriptor: PropertyDescriptor;
}

/** Every instance method of a class, its own first and then those it inherits. */
export function instanceMethods(target: AnyClass): Map<MemberName, InstanceMethod> {
  const methods = new Map<MemberName, InstanceMethod>();
  const seen = new Set<MemberName>(["constructor"]);
  // The walk stops before Object.prototype, which in any realm is the link that has no parent.
  let holder = target.prototype as object;
  for (let parent; (parent = Reflect.getPrototypeOf(holder)); holder = parent) {
    for (const name of Reflect.ownKeys(holder)) {
      const descriptor = Object.getOwnPropertyDescriptor(holder, name)!;
      const method = methodIn(descriptor);
      if (method && !seen.has(name)) methods.set(name, { method, descriptor });
      seen.add(name);
    }
  }
  return methods;
}

export function isSelected({ only, except }: Use, name: MemberName): boolean {
  return only ? only.includes(name) : !except?.includes(name);
}

/** Refuses a misspelt name in `only` or `except`, which would select the wrong methods in silence. */
export function checkSelection(
  { name: decorator, only, except }: Use,
  target: AnyClass,
  known: readonly MemberName[],
): void {
  const unknown = (only ?? except)?.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const name = String(unknown);
  throw new TypeError(
    `@${decorator} cannot decorate "${name}" in the class ${target.name}. ${suggest(name, known.map(String))}`,
  );
}

export function checkNoSelection({ name: decorator, only, except }: Use): void {
  if (only ?? except) {
    throw new TypeError(`@${decorator}: only and except need a class`);
  }
}

/** Redefines a method on the class's own prototype, so that a parent is never touched. */
export function redefineMethod(
  { target, record }: ClassSite,
  name: MemberName,
  use: Use,
  describe: (member: MemberRecord) => PropertyDescriptor,
): void {
  const prototype = target.prototype as object;
  const member = record.member({ name, kind: "method", static: false, private: false });
  member.inherited ??= !Object.hasOwn(prototype, name);
  member.uses.unshift(use);
  Object.defineProperty(prototype, name, describe(member));
}

/** @param eligible The members that may be wrapped. Default: every instance method. */
export function wrapMethods(use: Use, site: ClassSite, eligible?: readonly MemberName[]): void {
  const methods = instanceMethods(site.target);
  const names = eligible ?? [...methods.keys()];
  checkSelection(use, site.target, names);
  for (const [name, { method, descriptor }] of methods) {
    if (!names.includes(name) || !isSelected(use, name)) continue;
    redefineMethod(site, name, use, (member) =>
      withMethod(descriptor, addLayer(use, method, member, { wholeClass: true })),
    );
  }
}

/** For each route decorator, the function that applies a class's guard to the routes. */
export const routeGuarding = new WeakMap<Use, (guard: Use, site: ClassSite) => void>();

/** A guard never covers every method unasked, because it would refuse helpers and lifecycle hooks. */
export function guardClass(guard: Use, site: ClassSite): void {
  const [guardRoutes] = membersOf(site.target).flatMap(({ uses }) =>
    uses.flatMap((use) => routeGuarding.get(use) ?? []),
  );
  if (!guardRoutes && !guard.only && !guard.except) {
    throw misplaced(guard.name, site, "name the methods by only or except");
  }
  (guardRoutes ?? wrapMethods)(guard, site);
  site.record.guards.unshift(guard);
}
