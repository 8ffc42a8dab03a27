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

export interface ThrottleOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends PacingOptions<This, Args> {
  /**
   * Runs the last of the calls that came during the wait, when it is over. With `false` they
   * settle with the run that started the wait. Default: `true`.
   */
  trailing?: boolean | undefined;
  /** Runs the call that starts a wait at once. With `false` it is held too. Default: `true`. */
  leading?: boolean | undefined;
}

export type Throttle = NeedsArgument<"@throttle needs a wait, as in @throttle(200)"> &
  (<
    At extends Where,
    This,
    Args extends unknown[],
    Key = unknown,
    Verdict extends KeyVerdict<Key> = NoProblem,
  >(
    wait: FromInstance<Duration, ThisAt<At, This>>,
    options?: ThrottleOptions<ThisAt<At, This>, ArgsAt<At, Args>> & KeyCheck<Key, Verdict>,
  ) => Decorator<never, NothingOrAsync, Callbacks<At, This, Args>, At>) &
  Controlled<PacingControls>;

const rules = {
  wait: option.fromInstance(option.duration),
  trailing: option.flag,
  leading: option.flag,
  key: option.syncCallback,
  scope: option.scope,
};

/** Lets a run start at most once in `wait`, for each key. */
class Throttler extends Pacer {
  pace(key: unknown, fn: Method, call: Call, pace: Pace): unknown {
    const state = this.stateOf(key, pace);
    let held = this.held.get(key);
    if (!held && state.idle) {
      if (pace.leading) return this.lead(state, fn, call, pace);
      state.waitingSince = new Moment();
    }
    if (!pace.trailing) return state.leadingRun!.share(fn, call);

    const { left } = state;
    const isDue = held !== undefined && !(left > 0);
    if (!held) {
      held = this.hold(key, fn, () => (this.stateOf(key, pace).waitingSince = new Moment()));
      held.runIn(Math.max(left, 0));
    }
    const promise = held.add(call);
    // The run is made here when it is due, because a caller that never yields would block the timer.
    if (isDue) held.flush();
    return promise;
  }
}

function withThrottle(
  fn: Method,
  options: Checked<typeof rules, "wait">,
  member: Member<PacingControls>,
): Method {
  const paceOf = perCallOptions(options, ({ wait, leading = true, trailing = true }) => ({
    wait,
    maxWait: Infinity,
    leading,
    trailing,
  }));
  return paced(fn, options, member, () => new Throttler(), paceOf);
}

/**
 * Runs a call at once, and then at most one in each `wait`. A caller who is held back gets
 * a promise of the run that covers it.
 *
 * @example
 * class Upload {
 *   @throttle("100ms") showProgress(percent: number): void {}
 * }
 */
export const throttle: Throttle = defineDecorator("throttle", withThrottle, {
  rules,
  argument: "wait",
  required: ["wait"],
  conflict: ({ leading = true, trailing = true }) => edgeConflict({ leading, trailing }),
  on: ["method"],
  role: "shares",
  holds: true,
  above: ignorableAbove,
  keepsFrame: true,
});
