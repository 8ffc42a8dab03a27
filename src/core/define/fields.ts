import type { MemberSite } from "./protocols.js";
import { labelOf } from "./class-record.js";
import type { FieldStep, MemberRecord } from "./class-record.js";
import type { Method } from "../base/types.js";
import { isFunction, show } from "../base/values.js";
import { takeOn, wrapperChain } from "../base/wraps.js";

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

/** An arrow function's `this` is its instance however it is called, so its wrappers get that. */
function withOwner(stacked: Method, declared: Method, instance: object): Method {
  let lexical: boolean | undefined;
  return takeOn(function (this: unknown, ...args: unknown[]): unknown {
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
