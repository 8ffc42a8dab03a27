import type { AnyClass, AnyFunction } from "../core/base/types.js";
import { updateWrapper } from "../core/base/wraps.js";
import { claimRecord } from "../core/define/records.js";
import type { ClassSite } from "../core/define/site.js";

/**
 * Puts another constructor in a class's place. The two share one prototype, so `instanceof` holds
 * for both, and statics are inherited.
 *
 * @param construct Gets the class that `new` named, and the function that really makes an instance.
 */
export function replaceConstructor(
  site: ClassSite,
  construct: (named: AnyClass, create: () => object) => object,
): void {
  const { target, record } = site;
  function Replacement(...args: unknown[]): object {
    const named: AnyClass | undefined = new.target;
    if (!named) throw new TypeError(`Class constructor ${target.name} needs new`);
    return construct(named, () => Reflect.construct(target, args, named) as object);
  }
  updateWrapper(Replacement, target as AnyFunction, ["name", "length", "metadata"]);
  Object.setPrototypeOf(Replacement, target);
  Object.defineProperty(Replacement, "prototype", { value: target.prototype, writable: false });
  Object.defineProperty(target.prototype, "constructor", { value: Replacement });
  claimRecord(Replacement, record);
  site.result = Replacement;
}
