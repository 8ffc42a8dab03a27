import type {
  Applicable,
  Controlled,
  Decorator,
  Switchable,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import { scope } from "../../src/core/base/rules.js";
import type { Scope } from "../../src/core/base/types.js";
import { singleResult } from "../../src/memo/once.js";
import type { ResetControls } from "../../src/memo/once.js";

export interface OnceOptions extends Switchable {
  /** Default: `"instance"`. */
  scope?: Scope | undefined;
}

export type Once = Applicable & ((options?: OnceOptions) => Decorator) & Controlled<ResetControls>;

/**
 * Runs a method once and keeps its result. After a failure the next call tries again.
 *
 * @example
 * class Database {
 *   @once async connect() {}
 * }
 */
export const once: Once = defineDecorator("once", singleResult, {
  rules: { scope },
  on: ["method"],
  role: "shares",
});
