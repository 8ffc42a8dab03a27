import type { AnyClass, Method } from "./types.js";

export function noop(): void {}

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === "object" && value !== null) || isFunction(value);
}

export function isFunction(value: unknown): value is Method {
  return typeof value === "function";
}

/** True for an object literal or a null-prototype object, from any realm. */
export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  // Of all prototypes, only another realm's Object.prototype has this method of its own.
  return (
    prototype === Object.prototype ||
    prototype === null ||
    Object.hasOwn(prototype, "isPrototypeOf")
  );
}

/** Built-ins that have a read-only `prototype`, as classes do, but are called as functions. */
const CONVERTERS: readonly unknown[] = [Number, String, Boolean, BigInt, Symbol];

/**
 * A class differs from a function in that its `prototype` is read-only. A function that has taken
 * over a class's prototype, as old decorators leave one, counts too.
 */
export function isClass(value: unknown): value is AnyClass {
  const owner = isFunction(value) && propertyOf(value.prototype, "constructor");
  return (
    isFunction(owner) &&
    Object.getOwnPropertyDescriptor(owner, "prototype")?.writable === false &&
    !CONVERTERS.includes(owner)
  );
}

/** A class, or a function that stands for one in the old way, with methods on its prototype. */
export function isConstructor(fn: AnyClass): boolean {
  const prototype: unknown = fn.prototype;
  return (
    isClass(fn) ||
    (!CONVERTERS.includes(fn) && isObject(prototype) && Object.keys(prototype).length > 0)
  );
}

/** A value's `Symbol.toStringTag`. Unlike `instanceof` it works across realms, such as jest's sandbox. */
export function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}

export function isAsyncFunction(fn: object): boolean {
  return tagOf(fn) === "AsyncFunction";
}

export function isAsyncGeneratorFunction(fn: object): boolean {
  return tagOf(fn) === "AsyncGeneratorFunction";
}

export function isGeneratorFunction(fn: object): boolean {
  return tagOf(fn) === "GeneratorFunction" || isAsyncGeneratorFunction(fn);
}

export function isGenerator(value: unknown): value is Record<string, Method> {
  if (typeof value !== "object" || value === null) return false;
  const tag = tagOf(value);
  return tag === "Generator" || tag === "AsyncGenerator";
}

/** Reads a property of something that may not be an object, such as a thrown value. */
export function propertyOf(value: unknown, key: PropertyKey): unknown {
  return isObject(value) ? value[key] : undefined;
}

/** Follows a path of properties, and gives `undefined` where it ends early. */
export function propertyAt(value: unknown, ...path: PropertyKey[]): unknown {
  return path.reduce(propertyOf, value);
}

/** A value as an error message names it. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return "an array";
  return isFunction(value) ? "a function" : isObject(value) ? "an object" : String(value);
}

/** True for an error from any realm. */
export function isError(value: object): value is Error {
  return (
    value instanceof Error ||
    /^\[object (Error|DOMException)]$/.test(Object.prototype.toString.call(value))
  );
}

/** An error and its causes. The chain is cut short, since it may be a cycle. */
export function withCauses(error: unknown): Record<PropertyKey, unknown>[] {
  const chain: Record<PropertyKey, unknown>[] = [];
  for (let next = error; isObject(next) && chain.length < 5; next = next.cause) chain.push(next);
  return chain;
}

/** {@link withCauses}, and the same for what an `AggregateError` among them holds, as from `Promise.any`. */
export function withReasons(error: unknown): Record<PropertyKey, unknown>[] {
  return withCauses(error).flatMap((each) =>
    Array.isArray(each.errors) ? [each, ...(each.errors as unknown[]).flatMap(withCauses)] : [each],
  );
}

export function isSubclassOf(value: unknown, parent: object): value is object {
  return Object.prototype.isPrototypeOf.call(parent, value as object);
}
