import { defineDecorator, type Controlled, type Switchable } from "../authoring/index.js";
import type { MemberName } from "../../src/core/base/types.js";
import { withOnce, type ResetControls } from "../../src/memo/once.js";

export interface GetterDecorator {
  (getter: unknown, context: { kind: "getter" }): void;
  (target: object, name: MemberName, descriptor: PropertyDescriptor): void;
}

export type CachedProperty = GetterDecorator &
  ((options?: Switchable) => GetterDecorator) &
  Controlled<ResetControls, unknown>;

/**
 * Computes a getter on its first read, and keeps the value for that instance.
 *
 * @example
 * class Report {
 *   rows: number[] = [];
 *   @cachedProperty get total() {
 *     return this.rows.reduce((sum, n) => sum + n, 0);
 *   }
 * }
 * cachedProperty.of(new Report(), "total").reset();
 */
export const cachedProperty: CachedProperty = defineDecorator("cachedProperty", withOnce, {
  rules: {},
  on: ["getter"],
  keepsFrame: true,
});
