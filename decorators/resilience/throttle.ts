import { callerOf } from "../../src/core/caller.js";
import type {
  Controlled,
  Decorator,
  NothingOrAsync,
  Switchable,
} from "../../src/core/decorator-types.js";
import { defineDecorator } from "../../src/core/define-decorator.js";
import { CancelledError } from "../../src/core/errors.js";
import { keyFrom } from "../../src/core/keys.js";
import type { Member } from "../../src/core/member.js";
import type { Read } from "../../src/core/options.js";
import { callback, duration, flag, scope } from "../../src/core/rules.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/site-types.js";
import type { Duration, Method, Scope } from "../../src/core/types.js";
import {
  alreadyAborted,
  keepCancellationQuiet,
  pacingControls,
} from "../../src/engines/held-call.js";
import type { PacingControls } from "../../src/engines/held-call.js";
import { Throttler } from "../../src/engines/throttler.js";

export interface ThrottleOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends Switchable {
  /**
   * Runs the last of the calls that came during the wait, when it is over. With `false` they
   * settle with the run that started the wait. Default: `true`.
   */
  trailing?: boolean | undefined;
  /** Throttles each key on its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Default: `"instance"`. */
  scope?: Scope | undefined;
}

export type Throttle = (<At extends Where, This, Args extends unknown[]>(
  wait: Duration,
  options?: ThrottleOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
) => Decorator<never, NothingOrAsync, Callbacks<At, This, Args>, At>) &
  Controlled<PacingControls>;

const rules = { wait: duration, trailing: flag, key: callback, scope };

function withThrottle(
  fn: Method,
  options: Read<typeof rules, "wait">,
  member: Member<PacingControls>,
): Method {
  const { wait, trailing = true, key } = options;
  const throttlerOf = member.state(() => new Throttler(wait, trailing), options.scope);
  member.controls((self) =>
    pacingControls(throttlerOf(self).held, () => new CancelledError(member.label)),
  );

  return function (...args) {
    const caller = callerOf(member, this, args);
    if (caller.aborted) return alreadyAborted(caller);
    return throttlerOf(this).call(key && keyFrom(key, this, args), fn, caller);
  };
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
  on: ["method"],
  role: "shares",
  above: keepCancellationQuiet,
});
