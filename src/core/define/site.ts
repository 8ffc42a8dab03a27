import type { AnyClass, Method } from "../base/types.js";
import { isFunction } from "../base/values.js";
import { labelOf, type ClassRecord, type FieldStep, type MemberRecord } from "./records.js";

export type Transform = (fn: Method, kind: "method" | "getter" | "setter") => Method;

/** Where a decorator was applied. `result` is what the decorator has to return. */
export type Site = FunctionSite | ClassSite | MemberSite;

export interface FunctionSite {
  readonly form: "function";
  readonly fn: Method;
  result: unknown;
}

export interface ClassSite {
  readonly form: "class";
  readonly target: AnyClass;
  readonly record: ClassRecord;
  result: unknown;
}

export interface MemberSite {
  readonly form: "member";
  readonly member: MemberRecord;
  readonly legacy: boolean;
  /** Replaces the method, the getter, the setter, or both halves of an accessor. */
  wrap(transform: Transform): void;
  /** Standard only: passes a field's or an accessor's first value through `step`. */
  initialize?(step: FieldStep): void;
  /** Standard only: runs for each new instance, or once with the class for a static member. */
  onInstance?(hook: (receiver: object) => void): void;
  /** Legacy only: replaces the member's property descriptor. */
  redefine?(change: (descriptor: PropertyDescriptor) => PropertyDescriptor): void;
  result: unknown;
}

/** The error for a decorator on the wrong kind of thing. */
export function misplaced(decorator: string, site: Site, hint = ""): TypeError {
  const what =
    site.form === "member"
      ? `${site.member.kind} ${labelOf(site.member)}`
      : `${site.form} ${(site.form === "class" ? site.target : site.fn).name}`;
  return new TypeError(`@${decorator} cannot decorate the ${what}${hint && `: ${hint}`}`);
}

/** For a decorator that goes on a class and nothing else. */
export function onClass(decorator: string, apply: (site: ClassSite) => void): (site: Site) => void {
  return (site) => {
    if (site.form !== "class") throw misplaced(decorator, site, "it goes on a class");
    apply(site);
  };
}

/** A method that `@bound` put behind a getter. */
interface HiddenMethod {
  readonly method: Method;
  /** Makes the same getter for another method. */
  readonly describe: (method: Method) => PropertyDescriptor;
  /** Is given the descriptor that the legacy decorators above will see. */
  readonly watch: (descriptor: PropertyDescriptor) => void;
}

export const hiddenMethods = new WeakMap<object, HiddenMethod>();

export function hiddenIn({ get }: { get?: object | undefined }): HiddenMethod | undefined {
  return get && hiddenMethods.get(get);
}

/** The method that a property holds, if it holds one. */
export function methodIn(descriptor: PropertyDescriptor): Method | undefined {
  const value: unknown = hiddenIn(descriptor)?.method ?? descriptor.value;
  return isFunction(value) ? value : undefined;
}

/** The same property with another method in it. */
export function withMethod(descriptor: PropertyDescriptor, method: Method): PropertyDescriptor {
  return { ...descriptor, ...(hiddenIn(descriptor)?.describe(method) ?? { value: method }) };
}
