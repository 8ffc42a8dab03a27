import type { Selectable, Switchable } from "../authoring/index.js";
import type { AnyFunction, MemberName } from "../../src/core/base/types.js";
import type { ClassOnly, OneError } from "../../src/core/types/decorator.js";
import { bareOrCalled } from "../../src/core/define/protocols.js";
import { readUse } from "../../src/core/define/use.js";
import { applyBinding } from "../../src/members/binding.js";

export interface BindingDecorator extends ClassOnly {
  (
    value: unknown,
    context: { kind: "method" | "field"; access: { get(object: never): AnyFunction } },
  ): void;
  (target: object, name: MemberName, descriptor: { value?: AnyFunction }): void;
}

export type Bound = OneError &
  BindingDecorator &
  ((options?: Switchable & Selectable) => BindingDecorator);

/**
 * Lets a method be passed around without its instance. Each read gives the same function, so it
 * can be removed as a listener.
 *
 * @example
 * class Counter {
 *   count = 0;
 *   @bound increment() {
 *     this.count++;
 *   }
 * }
 * queueMicrotask(new Counter().increment);
 */
export const bound: Bound = bareOrCalled("bound", (args) => {
  const use = readUse("bound", (fn) => fn, { rules: {} }, args);
  return (site) => applyBinding(use, site);
});
