// What other libraries leave on a method, for a scanner to find on the prototype later.
import type { MemberName, Method } from "../core/base/types.js";
import { isFunction, propertyOf } from "../core/base/values.js";
import { metadataApi } from "../core/base/wraps.js";

interface InheritedMetadata {
  getMetadataKeys?(target: object, member: MemberName): unknown[];
}

const INTRINSIC: readonly PropertyKey[] = ["name", "length", "prototype", "arguments", "caller"];

/**
 * Metadata by which nobody looks for a method: the compiler's types, and what Nest and its swagger
 * module read only from a method that another mark has made a handler.
 */
const NO_MARK =
  /^(design:|swagger\/|__(guards|interceptors|pipes|exceptionFilters|httpCode|headers|redirect|renderTemplate|version)__$)/;

/** Nest looks for routes among data properties only, and would drop one behind a getter. */
export function isNestRoute(method: Method): boolean {
  const keys = metadataApi()?.getOwnMetadataKeys(method) ?? [];
  return keys.includes("path") && keys.includes("method");
}

/**
 * Whether a method has metadata or data of its own that a scanner could look for, as under Nest's
 * `@Cron`. Helper functions, such as a debounced method's `cancel`, are no mark.
 */
export function isMarked(method: Method, prototype: object, name: MemberName): boolean {
  const keys = [
    ...(metadataApi()?.getOwnMetadataKeys(method) ?? []),
    ...((Reflect as InheritedMetadata).getMetadataKeys?.(prototype, name) ?? []),
  ];
  return (
    keys.some((key) => typeof key !== "string" || !NO_MARK.test(key)) ||
    Reflect.ownKeys(method).some(
      (key) => !INTRINSIC.includes(key) && !isFunction(propertyOf(method, key)),
    )
  );
}
