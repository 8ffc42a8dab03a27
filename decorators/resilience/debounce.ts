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
import { callback, duration, scope } from "../../src/core/rules.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/site-types.js";
import { now } from "../../src/core/time.js";
import type { Duration, Method, Scope } from "../../src/core/types.js";
import {
  alreadyAborted,
  HeldCall,
  keepCancellationQuiet,
  pacingControls,
} from "../../src/engines/held-call.js";
import type { PacingControls } from "../../src/engines/held-call.js";

export interface DebounceOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends Switchable {
  /** The longest that a call is held while more keep coming. Default: no limit. */
  maxWait?: Duration | undefined;
  /** Debounces each key on its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Default: `"instance"`. */
  scope?: Scope | undefined;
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
  const { wait, maxWait = Infinity, key } = options;
  const heldOf = member.state(() => new Map<unknown, HeldCall>(), options.scope);
  member.controls((self) => pacingControls(heldOf(self), () => new CancelledError(member.label)));

  return function (...args) {
    const caller = callerOf(member, this, args);
    if (caller.aborted) return alreadyAborted(caller);
    const held = heldOf(this);
    const lane = key && keyFrom(key, this, args);
    let call = held.get(lane);
    if (!call) held.set(lane, (call = new HeldCall(fn, () => held.delete(lane))));
    const left = call.since + maxWait - now();
    const outcome = call.add(caller, Math.min(wait, left));
    // A caller that never yields to the event loop would keep the timer from firing.
    if (left <= 0) call.flush();
    return outcome;
  };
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
