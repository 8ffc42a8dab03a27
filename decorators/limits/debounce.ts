import { defineDecorator, option } from "../authoring/index.js";
import type { ArgsAt, Callbacks, Checked, Controlled, Decorator } from "../authoring/index.js";
import type { Duration, FromInstance, Member, Method, ThisAt, Where } from "../authoring/index.js";
import { askAll } from "../../src/core/base/late-options.js";
import { keepCancellationQuiet } from "../../src/core/call/ignorable.js";
import type { NothingOrAsync } from "../../src/core/define/decorator-types.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/core/define/key-types.js";
import { Debouncer } from "../../src/limits/debouncer.js";
import { edgeConflict, paced } from "../../src/limits/paced.js";
import type { PacingControls, PacingOptions } from "../../src/limits/paced.js";

export interface DebounceOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends PacingOptions<This, Args> {
  /** The longest that a call is held while more keep coming. Default: no limit. */
  maxWait?: FromInstance<Duration, This> | undefined;
  /** Runs the first call of a burst at once. Default: `false`. */
  leading?: boolean | undefined;
  /** Runs the last call of a burst when it is over. With `false`, calls settle with the leading run. Default: `true`. */
  trailing?: boolean | undefined;
}

export type Debounce = (<
  At extends Where,
  This,
  Args extends unknown[],
  Key = unknown,
  Verdict extends KeyVerdict<Key> = NoProblem,
>(
  wait: FromInstance<Duration, ThisAt<At, This>>,
  options?: DebounceOptions<ThisAt<At, This>, ArgsAt<At, Args>> & KeyCheck<Key, Verdict>,
) => Decorator<never, NothingOrAsync, Callbacks<At, This, Args>, At>) &
  Controlled<PacingControls>;

const rules = {
  wait: option.fromInstance(option.duration),
  maxWait: option.fromInstance(option.duration),
  leading: option.flag,
  trailing: option.flag,
  key: option.syncCallback,
  scope: option.scope,
};

function withDebounce(
  fn: Method,
  options: Checked<typeof rules, "wait">,
  member: Member<PacingControls>,
): Method {
  const paceOf = askAll(
    options,
    ({ wait, maxWait = Infinity, leading = false, trailing = true }) => ({
      wait,
      maxWait,
      leading,
      trailing,
    }),
  );
  return paced(fn, options, member, () => new Debouncer(), paceOf);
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
  conflict: ({ leading = false, trailing = true }) => edgeConflict({ leading, trailing }),
  on: ["method"],
  role: "shares",
  above: keepCancellationQuiet,
});
