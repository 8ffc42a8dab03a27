import type {
  Controlled,
  Decorator,
  NothingOrAsync,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import type { Read } from "../../src/core/base/options.js";
import { callback, duration, scope } from "../../src/core/base/rules.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/define/site-types.js";
import type { Duration, Method } from "../../src/core/base/types.js";
import { Debouncer } from "../../src/limits/debouncer.js";
import { keepCancellationQuiet } from "../../src/limits/ignorable.js";
import { paced } from "../../src/limits/pacer.js";
import type { PacingControls, PacingOptions } from "../../src/limits/pacer.js";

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

const rules = { wait: duration, maxWait: duration, key: callback, scope };

function withDebounce(
  fn: Method,
  options: Read<typeof rules, "wait">,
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
