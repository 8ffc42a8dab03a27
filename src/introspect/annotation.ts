import { readOption } from "../core/base/options.js";
import { text } from "../core/base/rules.js";
import type { AnyClass, MemberName } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import { functionNotes } from "../core/base/wraps.js";
import { fieldSteps } from "../core/define/fields.js";
import { expectClass } from "./introspect.js";
import { isCompilerCall, siteDecorator } from "../core/define/protocols.js";
import { membersOf, recordsOf } from "../core/define/records.js";
import type { Site } from "../core/define/site.js";
import { recordedUse } from "../core/define/use.js";

/**
 * A decorator that goes on a class, any member or a plain function, and changes none of them.
 *
 * @example
 * const internal: Marker = doc("Not for use outside this package.");
 */
export interface Marker {
  <T extends AnyClass>(target: T, context?: { kind: "class" }): T;
  (value: unknown, context: ClassMemberDecoratorContext): void;
  (target: object, name: MemberName, descriptor?: PropertyDescriptor): void;
}

/**
 * A typed piece of metadata, made by {@link annotation}.
 *
 * @example
 * const roles: Annotation<string[]> = annotation<string[]>("roles");
 */
export interface Annotation<T> {
  (value: T): Marker;
  /** The nearest value on a class or its ancestors, on one of their members, or on a function. */
  get(target: AnyClass, member?: MemberName): T | undefined;
}

/** Identifies an annotation, so that two with the same name keep separate values. */
export interface AnnotationKey {
  readonly name: string;
}

/** The key of `@doc`, whose text other entries read. */
export const DOC: AnnotationKey = { name: "doc" };

function annotateFunction(fn: unknown, key: AnnotationKey, value: unknown): void {
  if (isFunction(fn)) functionNotes.set(fn, new Map(functionNotes.get(fn)).set(key, value));
}

function annotate(site: Site, key: AnnotationKey, value: unknown): void {
  if (site.form === "function") return annotateFunction(site.fn, key, value);
  if (site.form === "class") {
    (site.record.notes ??= new Map()).set(key, value);
    return site.record.onNote?.();
  }

  const { member } = site;
  (member.notes ??= new Map()).set(key, value);
  member.uses.unshift(recordedUse(key.name, { value }));
  const mark = <Value>(fn: Value): Value => {
    annotateFunction(fn, key, value);
    return fn;
  };
  if (member.kind === "method") site.wrap(mark);
  else if (site.initialize && (member.kind === "field" || member.supply)) {
    fieldSteps(key.name, site).push(mark);
  }
}

function notesOn(
  target: AnyClass,
  name?: MemberName,
): (ReadonlyMap<object, unknown> | undefined)[] {
  if (name === undefined) {
    return [...recordsOf(target).map(({ notes }) => notes), functionNotes.get(target)];
  }
  return membersOf(target)
    .filter((member) => member.name === name)
    .sort((a, b) => Number(a.static) - Number(b.static))
    .map(({ notes }) => notes);
}

/** An annotation whose values must pass `check`. */
export function checkedAnnotation<T>(
  key: AnnotationKey,
  check: (value: unknown) => T,
): Annotation<T> {
  const { name } = key;
  const decorator = (...args: unknown[]): Marker => {
    if (isCompilerCall(args)) throw new TypeError(`@${name} needs a value: write @${name}(value)`);
    const value = readOption(`@${name}`, "its value", check, args[0]);
    return siteDecorator(name, (site) => annotate(site, key, value));
  };
  const get = (target: AnyClass, member?: MemberName): T | undefined => {
    expectClass(`${name}.get`, target);
    return notesOn(target, member)
      .find((notes) => notes?.has(key))
      ?.get(key) as T | undefined;
  };
  return Object.assign(decorator, { get });
}

/**
 * Makes a decorator that attaches a typed value to a class or a member.
 * A subclass inherits the value and may override it.
 *
 * @example
 * const roles = annotation<string[]>("roles");
 * class Users {
 *   @roles(["admin"]) remove() {}
 * }
 * roles.get(Users, "remove"); // ["admin"]
 */
export function annotation<T>(name: string): Annotation<T> {
  readOption("annotation", "name", text, name);
  return checkedAnnotation({ name }, (value) => value as T);
}
