import { propertyOf } from "../core/base/values.js";

/** Prototypes of errors whose getters are known to work on a copy too. */
export const inertPrototypes = new WeakSet<object>();

/** Whether a copy may keep an error's class. One with methods may not: they might need #private state. */
export function isInert(prototype: object | null): boolean {
  if (!prototype || Object.hasOwn(prototype, "toString"))
    return propertyOf(prototype, "name") === "Error";
  if (inertPrototypes.has(prototype)) return true;
  const isData = (key: PropertyKey): boolean =>
    ["constructor", "name", "message"].includes(key as string) &&
    "value" in Object.getOwnPropertyDescriptor(prototype, key)!;
  return Reflect.ownKeys(prototype).every(isData) && isInert(Reflect.getPrototypeOf(prototype));
}
