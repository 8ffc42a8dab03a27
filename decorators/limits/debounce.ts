import {
  defineDecorator,
  option,
  type ArgsAt,
  type Call,
  type Callbacks,
  type Checked,
  type Controlled,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { Moment } from "../../src/core/base/time.js";
import type { NothingOrAsync } from "../../src/core/types/decorator.js";
import type { NeedsArgument } from "../../src/core/types/mistakes.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { ignorableAbove } from "../../src/limits/held-call.js";
import {
  edgeConflict,
  paced,
  Pacer,
  type Pace,
  type PacingControls,
  type PacingOptions,
} from "../../src/limits/pacer.js";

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

export type Debounce = NeedsArgument<"@debounce needs a wait, as in @debounce(200)"> &
  (<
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

/** Holds each key's calls until none has come for `wait`, or `maxWait` is over. */
class Debouncer extends Pacer {
  pace(key: unknown, fn: Method, call: Call, pace: Pace): unknown {
    const { wait, maxWait, leading, trailing } = pace;
    // Only a leading run needs anything remembered between runs.
    const state = leading ? this.stateOf(key, pace) : undefined;
    let held = this.held.get(key);
    if (state) {
      const isOverdue = (state.lastRun?.elapsed() ?? Infinity) >= maxWait;
      if (!held && (state.idle || isOverdue)) return this.lead(state, fn, call, pace);
      state.waitingSince = new Moment();
      if (!trailing) return state.leadingRun!.share(fn, call);
    }

    held ??= this.hold(key, fn, () => state && (state.lastRun = new Moment()));
    const promise = held.add(call);
    const left = maxWait - (state?.lastRun ?? held.since).elapsed();
    // The run is made here when it is due, because a caller that never yields would block the timer.
    if (left <= 0) held.flush();
    else held.runIn(Math.min(wait, left));
    return promise;
  }
}

function withDebounce(
  fn: Method,
  options: Checked<typeof rules, "wait">,
  member: Member<PacingControls>,
): Method {
  const paceOf = perCallOptions(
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
  holds: true,
  above: ignorableAbove,
  keepsFrame: true,
});
