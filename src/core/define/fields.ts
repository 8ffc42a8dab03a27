import { ignoresThis } from "../base/source-text.js";
import type { Method } from "../base/types.js";
import { isFunction, isSubclassOf, show } from "../base/values.js";
import { copyOnto } from "../base/wraps.js";
import { labelOf, type FieldStep, type MemberRecord } from "./records.js";
import type { MemberSite } from "./site.js";

/**
 * The steps that a field's value passes through, to which a decorator adds its own.
 * Compilers disagree on the order of stacked initializers, so a field has a single one.
 */
export function fieldSteps(decorator: string, site: MemberSite): FieldStep[] {
  const { member } = site;
  if (!site.initialize) {
    throw new TypeError(
      `@${decorator} cannot decorate the field ${labelOf(member)} under experimentalDecorators: make it a method`,
    );
  }
  if (member.steps) return member.steps;
  const steps: FieldStep[] = (member.steps = []);
  site.initialize((initial, instance) => {
    const declared = member.supply ? member.supply(instance) : initial;
    const value = steps.reduce((current, step) => step(current, instance), declared);
    if (value === declared) return value;
    return withOwner(value as Method, instance, (self) =>
      // @partialMethod's function is bound to its instance, except that a static one follows a subclass.
      member.supply
        ? !(member.static && isSubclassOf(self, instance))
        : ignoresThis(declared as Method),
    );
  });
  return steps;
}

export function functionIn(decorator: string, member: MemberRecord, value: unknown): Method {
  if (isFunction(value)) return value;
  throw new TypeError(
    `@${decorator} needs a function in the field ${labelOf(member)}, got ${show(value)}`,
  );
}

/**
 * Gives the wrappers of an arrow or bound function the instance as `this`, however it is called. That is
 * the `this` that the function itself sees, and the wrappers need it to find their state.
 */
function withOwner(stacked: Method, instance: object, isBound: (self: unknown) => boolean): Method {
  return copyOnto(function (this: unknown, ...args: unknown[]): unknown {
    return Reflect.apply(stacked, this === instance || isBound(this) ? instance : this, args);
  }, stacked);
}
