import { applyBinding } from "../../src/members/binding.js";
import type { ClassOnly, Selectable, Switchable } from "../../src/core/define/decorator-types.js";
import { decoratorFactory } from "../../src/core/define/site-decorator.js";
import { readUsage } from "../../src/core/define/use.js";
import type { AnyFunction, MemberName } from "../../src/core/base/types.js";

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
