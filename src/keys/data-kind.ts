import { isPlainObject } from "../core/base/values.js";

const BUILT_IN =
  /^(Array|Date|RegExp|Map|Set|URL|Buffer|ArrayBuffer|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/**
 * "Object", or the name of the built-in data type that a value is a direct instance of, in any
 * realm. Instances of other classes may hide state, so they have no kind.
 */
export function dataKind(value: object): string | undefined {
  if (isPlainObject(value)) return "Object";
  if (Array.isArray(value) && value.constructor === Array) return "Array";
  const name = (value as { constructor?: { name?: string } }).constructor?.name;
  if (!name || !BUILT_IN.test(name)) return undefined;
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  return tag === (name === "Buffer" ? "Uint8Array" : name) ? name : undefined;
}

/** What a value that has no {@link dataKind} is, for an error message. */
export function describeOpaque(value: unknown): string {
  return typeof value === "object"
    ? `an instance of ${value?.constructor?.name || "a class"}`
    : `a ${typeof value}`;
}

/** Whether an array has properties besides its items, as a regular expression's match does. */
export function hasExtras(array: readonly unknown[]): boolean {
  // Counting the values is several times faster than naming the keys, but a hole could hide a property.
  if (!array.includes(undefined) && Object.values(array).length === array.length) return false;
  return !/^\d*$/.test(Object.keys(array).at(-1) ?? "");
}
