import type { AnyFunction, Method } from "./types.js";
import { isAsyncFunction, isClass, isGeneratorFunction, show } from "./values.js";

/** The part of reflect-metadata that is used when the application has loaded it. */
export interface MetadataApi {
  getOwnMetadataKeys(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object, member?: string | symbol): void;
}

export function metadataApi(): MetadataApi | undefined {
  return "getOwnMetadataKeys" in Reflect ? (Reflect as unknown as MetadataApi) : undefined;
}

const originals = new WeakMap<object, Method>();

/** Each function's annotation values. Wrappers may share a map, so one is never changed in place. */
export const functionNotes = new WeakMap<object, ReadonlyMap<object, unknown>>();

export function copyNotes(to: object, from: object): void {
  const notes = functionNotes.get(from);
  if (notes) functionNotes.set(to, new Map([...notes, ...(functionNotes.get(to) ?? [])]));
}

function copyProperty(to: object, from: object, key: PropertyKey): void {
  const descriptor = Object.getOwnPropertyDescriptor(from, key);
  if (descriptor) Reflect.defineProperty(to, key, descriptor);
}

/** The property whose function `util.promisify` returns in place of calling the one it was given. */
export const PROMISIFIED = Symbol.for("nodejs.util.promisify.custom");

const INTRINSIC: readonly PropertyKey[] = ["name", "length", "prototype", "arguments", "caller"];

const copiers = {
  name: (to: object, from: object): void => copyProperty(to, from, "name"),
  length: (to: object, from: object): void => copyProperty(to, from, "length"),
  properties(to: object, from: object): void {
    for (const key of Reflect.ownKeys(from)) {
      if (INTRINSIC.includes(key)) continue;
      const descriptor = Object.getOwnPropertyDescriptor(from, key)!;
      // A copy must not lead round the wrapper: not `fn.default === fn`, nor a promisified twin.
      // Compilers turn `export default` into a getter.
      const isItself = (key === "default" ? Reflect.get(from, key) : descriptor.value) === from;
      const { enumerable, configurable, writable } = descriptor;
      if (isItself)
        Reflect.defineProperty(to, key, { value: to, enumerable, configurable, writable });
      else if (key !== PROMISIFIED) Reflect.defineProperty(to, key, descriptor);
    }
  },
  prototype(to: object, from: object): void {
    // The prototype is what marks a function as async, a generator or a subclass. A wrapper that is
    // itself one of those keeps its own.
    if (isAsyncFunction(to) || isGeneratorFunction(to) || isClass(to)) return;
    Reflect.setPrototypeOf(to, Reflect.getPrototypeOf(from));
  },
  doc: copyNotes,
  metadata(to: object, from: object): void {
    const api = metadataApi();
    for (const key of api?.getOwnMetadataKeys(from) ?? []) {
      api?.defineMetadata(key, api.getOwnMetadata(key, from), to);
    }
  },
};

/**
 * What {@link updateWrapper} can copy.
 *
 * @example
 * const parts: WrapperPart[] = ["name", "length"];
 */
export type WrapperPart = "name" | "length" | "properties" | "prototype" | "doc" | "metadata";

const ALL_PARTS = Object.keys(copiers) as WrapperPart[];

function expectFunction(owner: string, value: unknown): void {
  if (typeof value !== "function") {
    throw new TypeError(`${owner}: expected a function, got ${show(value)}`);
  }
}

/**
 * Makes `wrapper` look like `original`, and links the two for {@link unwrap}.
 *
 * @param parts What to copy. Default: everything.
 * @example
 * const shout = updateWrapper((text: string) => encodeURI(text).toUpperCase(), encodeURI);
 * shout.name; // "encodeURI"
 */
export function updateWrapper<Wrapper extends AnyFunction>(
  wrapper: Wrapper,
  original: AnyFunction,
  parts: readonly WrapperPart[] = ALL_PARTS,
): Wrapper {
  expectFunction("updateWrapper", wrapper);
  expectFunction("updateWrapper", original);
  if (parts !== ALL_PARTS && !(Array.isArray(parts) && parts.every(isPart))) {
    throw new TypeError(`updateWrapper: parts must be an array of ${ALL_PARTS.join(", ")}`);
  }
  return copyOnto(wrapper, original, parts);
}

/** Does what {@link updateWrapper} does, without checking the arguments. */
export function copyOnto<Wrapper extends AnyFunction>(
  wrapper: Wrapper,
  original: AnyFunction,
  parts: readonly WrapperPart[] = ALL_PARTS,
): Wrapper {
  // A link that closed a loop would leave unwrap with no innermost function.
  if (wrapperChain(original).includes(wrapper as AnyFunction as Method)) return wrapper;
  copyParts(wrapper, original, parts);
  originals.set(wrapper, original as Method);
  return wrapper;
}

export function copyParts(to: object, from: object, parts: readonly WrapperPart[]): void {
  for (const part of parts) copiers[part](to, from);
}

function isPart(part: WrapperPart): boolean {
  return ALL_PARTS.includes(part);
}

/**
 * {@link updateWrapper} for a wrapper that takes the original's place, and so its type.
 *
 * @example
 * const add = (a: number, b: number) => a + b;
 * const rounded = wraps(add)((a, b) => Math.round(add(a, b)));
 */
export function wraps<F extends AnyFunction>(
  original: F,
  parts?: readonly WrapperPart[],
): (wrapper: (this: ThisParameterType<F>, ...args: Parameters<F>) => ReturnType<F>) => F {
  expectFunction("wraps", original);
  return (wrapper) => updateWrapper(wrapper, original, parts) as AnyFunction as F;
}

/** The function and all that it wraps, outermost first. */
export function wrapperChain(fn: AnyFunction): Method[] {
  const chain: Method[] = [];
  for (let next = fn as Method | undefined; next; next = originals.get(next)) chain.push(next);
  return chain;
}

/**
 * The innermost function under a stack of wrappers, or the one `levels` down.
 *
 * @example
 * unwrap(retry(memoize(encodeURI))) === encodeURI; // true
 */
export function unwrap<F extends AnyFunction>(fn: F, levels: number = Infinity): F {
  expectFunction("unwrap", fn);
  if (!(levels >= 0 && Math.floor(levels) === levels)) {
    throw new RangeError(`unwrap: levels must be a whole number, got ${show(levels)}`);
  }
  const chain = wrapperChain(fn);
  return chain[Math.min(levels, chain.length - 1)] as AnyFunction as F;
}
