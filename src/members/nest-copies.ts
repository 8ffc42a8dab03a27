// For a class that injects a `forwardRef`, Nest uses
// `Object.assign(Object.create(prototype), new Class())`, and drops the instance that `new` made.
import type { AnyClass } from "../core/base/types.js";
import { propertyOf } from "../core/base/values.js";

interface InheritedMetadata {
  getMetadata?(key: string, target: object): unknown;
}

/** Where Nest lists the injected parameters and properties, and the field of each that has its token. */
const INJECTIONS = [
  ["self:paramtypes", "param"],
  ["self:properties_metadata", "type"],
] as const;

export function isCopiedByNest(target: AnyClass): boolean {
  return INJECTIONS.some(([key, field]) => {
    const list = (Reflect as InheritedMetadata).getMetadata?.(key, target);
    return (
      Array.isArray(list) && list.some((item) => propertyOf(propertyOf(item, field), "forwardRef"))
    );
  });
}

/**
 * Gives the function that tags an instance, so that `onCopy` hears of each object with this
 * prototype to which it is assigned. `Object.assign` copies the tag, and so calls its setter.
 */
export function passToCopies(
  prototype: object,
  onCopy: (copy: object) => void,
): (instance: object) => void {
  const tag = Symbol("bound");
  Reflect.defineProperty(prototype, tag, {
    set(this: object): void {
      onCopy(this);
    },
  });
  return (instance) => void Reflect.defineProperty(instance, tag, { enumerable: true });
}
