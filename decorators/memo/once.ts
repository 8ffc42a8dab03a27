import {
  defineDecorator,
  option,
  type Applicable,
  type Controlled,
  type Decorator,
  type Scope,
  type Switchable,
} from "../authoring/index.js";
import { withOnce, type ResetControls } from "../../src/memo/once.js";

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
export const once: Once = defineDecorator("once", withOnce, {
  rules: { scope: option.scope },
  on: ["method"],
  role: "shares",
  keepsFrame: true,
});
