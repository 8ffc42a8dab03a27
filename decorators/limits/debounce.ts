import { defineDecorator, option } from "../authoring/index.js";
import type { ArgsAt, Callbacks, Checked, Controlled, Decorator } from "../authoring/index.js";
import type { Duration, Member, Method, ThisAt, Where } from "../authoring/index.js";
import type { NothingOrAsync } from "../../src/core/define/decorator-types.js";
import { Debouncer } from "../../src/limits/debouncer.js";
import { keepCancellationQuiet } from "../../src/limits/ignorable.js";
import { paced, type PacingControls, type PacingOptions } from "../../src/limits/pacer.js";

export interface DebounceOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends PacingOptions<This, Args> {
  /** The longest that a call is held while more keep coming. Default: no limit. */
  maxWait?: Duration | undefined;
}

export type Debounce = (<At extends Where, This, Args extends unknown[]>(
  wait: Duration,
  options?: DebounceOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
) => Decorator<never, NothingOrAsync, Callbacks<At, This, Args>, At>) &
  Controlled<PacingControls>;

const rules = {
  wait: option.duration,
  maxWait: option.duration,
  key: option.callback,
  scope: option.scope,
};

function withDebounce(
  fn: Method,
  options: Checked<typeof rules, "wait">,
  member: Member<PacingControls>,
): Method {
  return paced(fn, options, member, () => new Debouncer(options.wait, options.maxWait ?? Infinity));
}

/**
 * Holds calls back until none has come for `wait`, and then runs the last. Every caller gets
 * a promise of that run.
 *
 * @example
 * class Editor {
 *   @debounce("300ms") async save(text: string) {}
 * }
 * debounce.of(new Editor(), "save").flush();
 */
export const debounce: Debounce = defineDecorator("debounce", withDebounce, {
  rules,
  argument: "wait",
  required: ["wait"],
  on: ["method"],
  role: "shares",
  above: keepCancellationQuiet,
});
