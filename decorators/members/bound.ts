import { applyBinding } from "../../src/core/binding.js";
import type { ClassOnly, Selectable, Switchable } from "../../src/core/decorator-types.js";
import { decoratorFactory } from "../../src/core/decorator-factory.js";
import { readUsage } from "../../src/core/definition.js";
import type { AnyFunction, MemberName } from "../../src/core/types.js";

export interface BindingDecorator extends ClassOnly {
  (
    value: unknown,
    context: { kind: "method" | "field"; access: { get(object: never): AnyFunction } },
  ): void;
  (target: object, name: MemberName, descriptor: { value?: AnyFunction }): void;
}

export type Bound = BindingDecorator & ((options?: Switchable & Selectable) => BindingDecorator);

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
export const bound: Bound = decoratorFactory("bound", ([options]) => {
  const usage = readUsage("bound", (fn) => fn, {}, options);
  return (site) => applyBinding(usage, site);
});
