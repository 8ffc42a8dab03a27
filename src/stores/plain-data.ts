import { dataKind } from "../keys/data-kind.js";
import { isFunction, propertyOf } from "../core/base/values.js";
import { hasOwnProperties } from "./own-properties.js";

/** Deeper data could overflow the stack of `JSON.stringify`, or of a copy. */
const MAX_DEPTH = 200;

/**
 * Whether JSON gives a value back whole. It does not for `undefined`, -0, a hole in an array, an
 * object with no prototype, or one object that is reached twice, among others.
 */
export function isPlainData(value: unknown, seen = new Set<object>(), depth = 0): boolean {
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value === "string" || typeof value === "boolean" || value === null) return true;
  if (typeof value !== "object" || seen.has(value) || depth > MAX_DEPTH) return false;
  if (isFunction(propertyOf(value, "toJSON"))) return false;
  seen.add(value);
  const fits = (item: unknown): boolean => isPlainData(item, seen, depth + 1);
  const kind = dataKind(value);
  if (kind === "Array") {
    const items = value as unknown[];
    return (
      Object.keys(items).length === items.length && !hasOwnProperties(items) && items.every(fits)
    );
  }
  return (
    kind === "Object" &&
    Object.getPrototypeOf(value) !== null &&
    Object.getOwnPropertySymbols(value).length === 0 &&
    Object.values(value).every(fits)
  );
}

/** Copies what `JSON.parse` returned, several times faster than parsing it again. */
export function copyPlainData(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyPlainData);
  // A spread keeps the object's shape, and copies a "__proto__" key as data.
  const copy: Record<string, unknown> = { ...value };
  for (const key in copy) {
    const item = copy[key];
    if (typeof item === "object" && item !== null && Object.hasOwn(copy, key))
      copy[key] = copyPlainData(item);
  }
  return copy;
}
