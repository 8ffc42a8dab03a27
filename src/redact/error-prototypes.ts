import { propertyOf } from "../core/base/values.js";

/** Prototypes of errors whose getters also work on the copy that is logged. */
export const copyablePrototypes = new WeakSet<object>();

/** Whether a logged copy may keep an error's prototype. A prototype with methods is dropped, since they might read #private fields. */
export function isSafeToCopy(prototype: object | null): boolean {
  if (!prototype || Object.hasOwn(prototype, "toString"))
    return propertyOf(prototype, "name") === "Error";
  if (copyablePrototypes.has(prototype)) return true;
  const isData = (key: PropertyKey): boolean =>
    ["constructor", "name", "message"].includes(key as string) &&
    "value" in Object.getOwnPropertyDescriptor(prototype, key)!;
  return (
    Reflect.ownKeys(prototype).every(isData) && isSafeToCopy(Reflect.getPrototypeOf(prototype))
  );
}
