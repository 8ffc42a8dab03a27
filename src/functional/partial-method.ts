import type { MemberName, MemberOf, Method } from "../core/base/types.js";
import {
  isAsyncFunction,
  isFunction,
  isGeneratorFunction,
  isSubclassOf,
} from "../core/base/values.js";
import { copyNotes } from "../core/base/wraps.js";
import { labelOf, type MemberRecord } from "../core/define/records.js";
import type { Bindable, Remaining } from "./partial-types.js";
import { filler, remainingLength } from "./placeholders.js";

type Resolved<This, Which> = Which extends MemberName ? MemberOf<This, Which> : Which;

/** The partial that `@partialMethod` makes, or what is wrong. */
type Made<Target, Bound> = Target extends (...args: infer P) => infer Result
  ? Bound extends Bindable<P>
    ? (...args: Remaining<P, Bound>) => Result
    : "a bound value does not fit the method"
  : "there is no such method";

/** Fits a field or an accessor only if the partial can be stored in it. */
export type PartialMethodDecorator<Which, Bound> = <This>(
  value: unknown,
  context: {
    readonly kind: "field" | "accessor";
    readonly access: { has(object: This): boolean };
  } & {
    readonly access: {
      set: (object: never, value: Made<Resolved<This, Which>, Bound>) => void;
    };
  },
) => void;

/** Returns the function that makes a member's partial for one instance. */
export function partialSupplier(
  member: MemberRecord,
  which: MemberName | Method,
  bound: readonly unknown[],
): (instance: object) => Method {
  const fill = filler(String(member.name), bound);
  const find = (instance: object): unknown =>
    isFunction(which) ? which : Reflect.get(instance, which);

  return (instance) => {
    const call: Method = function (...args) {
      // Subclasses inherit a static field's one function, so it has to look at its `this`.
      const self = member.static && isSubclassOf(this, instance) ? this : instance;
      const method = find(self);
      if (isFunction(method)) return Reflect.apply(method, self, fill(args));
      throw new TypeError(`@partialMethod on ${labelOf(member)}: ${String(which)} is not a method`);
    };
    Object.defineProperty(call, "name", { value: String(member.name) });
    // The target may be a field further down, which has no value yet.
    const target = find(instance);
    if (isFunction(target)) {
      Object.defineProperty(call, "length", { value: remainingLength(target.length, bound) });
      if (isAsyncFunction(target) || isGeneratorFunction(target)) {
        Reflect.setPrototypeOf(call, Reflect.getPrototypeOf(target));
      }
      copyNotes(call, target);
    }
    return call;
  };
}
