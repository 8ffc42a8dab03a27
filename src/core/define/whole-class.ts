import type { ClassSite } from "./protocols.js";
import type { Decoration, MemberRecord } from "./class-record.js";
import type { CoreOptions } from "./use.js";
import { methodIn } from "./method-descriptor.js";
import { suggest } from "../base/options.js";
import type { AnyClass, MemberName, Method } from "../base/types.js";

export interface InstanceMethod {
  readonly method: Method;
  readonly descriptor: PropertyDescriptor;
}

/** Every instance method of a class, its own first and then those it inherits. */
export function instanceMethods(target: AnyClass): Map<MemberName, InstanceMethod> {
  const methods = new Map<MemberName, InstanceMethod>();
  const seen = new Set<MemberName>(["constructor"]);
  // Object.prototype, of whichever realm, is the link that has no parent.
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

export function isSelected({ only, except }: CoreOptions, name: MemberName): boolean {
  return only ? only.includes(name) : !except?.includes(name);
}

/** A misspelt name in `only` or `except` would leave a method silently bare, or wrapped. */
export function checkSelection(
  decorator: string,
  { only, except }: CoreOptions,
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

export function checkNoSelection(decorator: string, { only, except }: CoreOptions): void {
  if (only ?? except) {
    throw new TypeError(`@${decorator}: only and except need a class`);
  }
}

/** Redefines a method on the class's own prototype, so that a parent is never touched. */
export function redefineMethod(
  { target, record }: ClassSite,
  name: MemberName,
  decoration: Decoration,
  describe: (member: MemberRecord) => PropertyDescriptor,
): void {
  const prototype = target.prototype as object;
  const member = record.member({ name, kind: "method", static: false, private: false });
  member.inherited ??= !Object.hasOwn(prototype, name);
  member.decorations.unshift(decoration);
  Object.defineProperty(prototype, name, describe(member));
}
