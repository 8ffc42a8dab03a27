import type { Caller } from "../core/call/call.js";
import { hasCode } from "../core/base/errors.js";
import { emit, isListening } from "../core/base/events.js";
import { isCallersFault } from "../core/call/faults.js";

import { isThenable, notify } from "../core/base/outcome.js";

import { now } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { backoff, requestedDelay } from "./backoff.js";
import type { Backoff } from "./backoff.js";
import { sleep } from "../core/call/waits.js";

export interface RetryPolicy extends Backoff {
  readonly attempts?: number;
  readonly maxDelay?: number;
  readonly within?: number;
  readonly when?: Method;
  readonly until?: Method;
  readonly onRetry?: Method;
}

/** How an attempt ended. Only after one that gave a promise can there be a wait. */
export type Attempt = "returned" | "threw" | "resolved" | "rejected";

/**
 * Makes the rest of a call's attempts, and gives the last one's outcome.
 *
 * @param start When the first attempt began, if the policy has `within`.
 */
export function retryAfter(
  first: Attempt,
  firstOutcome: unknown,
  fn: Method,
  policy: RetryPolicy,
  caller: Caller,
  start: number,
): unknown {
  const { attempts = 3, maxDelay = 30_000, within = Infinity, when, until, onRetry } = policy;
  const { self } = caller;
  let attempt = 0;

  const wantsAnother = (failed: boolean, outcome: unknown): unknown => {
    if (!failed) return until && !until.call(self, outcome);
    if (when) return when.call(self, outcome, attempt);
    // An aborted call goes on to the wait, which ends it with the abort's reason.
    return caller.aborted || !(hasCode(outcome, "CIRCUIT_OPEN") || isCallersFault(outcome, caller));
  };

  /** Announces another attempt and returns the wait before it, or `undefined` if there is none. */
  const nextDelay = (failed: boolean, outcome: unknown, canWait: boolean): number | undefined => {
    if (++attempt >= attempts || !wantsAnother(failed, outcome)) return undefined;
    caller.throwIfAborted();
    const error = failed ? outcome : undefined;
    const requested = requestedDelay(error);
    if (requested > (canWait ? maxDelay : 0)) return undefined;
    const delay = canWait
      ? Math.max(requested, backoff(policy, maxDelay, self, attempt, error))
      : 0;
    if (now() + delay - start > within) return undefined;
    if (onRetry) notify(onRetry, self, { error, attempt, delay });
    if (isListening()) emit({ type: "retry", label: caller.member.label, error, attempt, delay });
    return delay;
  };

  const waiting = async (failed: boolean, outcome: unknown): Promise<unknown> => {
    for (let delay; (delay = nextDelay(failed, outcome, true)) !== undefined;) {
      // Endless attempts with no timer between them would starve the event loop.
      if (delay > 0 || attempts === Infinity) await sleep(caller, delay);
      caller.throwIfAborted();
      // A busy event loop may have made the wait longer.
      if (now() - start > within) break;
      try {
        outcome = await caller.call(fn);
        failed = false;
      } catch (error) {
        outcome = error;
        failed = true;
      }
    }
    if (failed) throw outcome;
    return outcome;
  };

  let failed = first === "threw" || first === "rejected";
  let outcome = firstOutcome;
  if (first === "resolved" || first === "rejected") return waiting(failed, outcome);
  while (nextDelay(failed, outcome, false) !== undefined) {
    try {
      outcome = caller.call(fn);
      failed = false;
    } catch (error) {
      outcome = error;
      failed = true;
    }
    if (!failed && isThenable(outcome)) {
      return Promise.resolve(outcome).then(
        waiting.bind(undefined, false),
        waiting.bind(undefined, true),
      );
    }
  }
  if (failed) throw outcome;
  return outcome;
}
