import type { Method } from "../base/types.js";
import { isFunction, show } from "../base/values.js";
import { copyOnto, wrapperChain } from "../base/wraps.js";
import { labelOf, type FieldStep, type MemberRecord } from "./member-record.js";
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
    return value === declared ? value : withOwner(value as Method, declared as Method, instance);
  });
  return steps;
}

export function functionIn(decorator: string, member: MemberRecord, value: unknown): Method {
  if (isFunction(value)) return value;
  throw new TypeError(
    `@${decorator} needs a function in the field ${labelOf(member)}, got ${show(value)}`,
  );
}

const IGNORES_THIS = /^(async\s*)?(\(|[\w$]+\s*=>)|\[native code\]\s*\}$/;

/**
 * Gives the wrappers of an arrow function the instance as `this`, however it is called. That is
 * the `this` that the arrow itself sees, and the wrappers need it to find their state.
 */
function withOwner(stacked: Method, declared: Method, instance: object): Method {
  let lexical: boolean | undefined;
  return copyOnto(function (this: unknown, ...args: unknown[]): unknown {
    const self =
      this === instance ||
      (lexical ??= IGNORES_THIS.test(
        Function.prototype.toString.call(wrapperChain(declared).pop()),
      ))
        ? instance
        : this;
    return Reflect.apply(stacked, self, args);
  }, stacked);
}
