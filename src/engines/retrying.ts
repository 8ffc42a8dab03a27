import type { Caller } from "../core/caller.js";
import { hasCode } from "../core/errors.js";
import { emit, isListening } from "../core/events.js";
import { isCallersFault } from "../core/faults.js";
import { readOption } from "../core/options.js";
import { isThenable, notify, promiseOf } from "../core/outcome.js";
import { duration } from "../core/rules.js";
import { now } from "../core/time.js";
import type { Method } from "../core/types.js";
import { exponentialDelay, requestedDelay } from "./backoff.js";

export interface RetryPolicy {
  readonly attempts?: number;
  readonly delay?: number | Method;
  readonly factor?: number;
  readonly maxDelay?: number;
  readonly jitter?: "full" | "none";
  readonly within?: number;
  readonly when?: Method;
  readonly until?: Method;
  readonly onRetry?: Method;
}

function finish(failed: boolean, outcome: unknown): unknown {
  if (failed) throw outcome;
  return outcome;
}

/** The attempts of one call. An outcome is a thrown value if it `failed`, and else a result. */
export class Retrying {
  #attempt = 1;

  /** @param start When the first attempt began, if the policy has `within`. */
  constructor(
    readonly fn: Method,
    readonly policy: RetryPolicy,

    readonly caller: Caller,
    readonly start: number,
  ) {}

  /** Goes on from an attempt that ended at once. Sync code cannot wait, so the next starts now. */
  afterReturn(failed: boolean, outcome: unknown): unknown {
    while (this.#nextDelay(failed, outcome, false) !== undefined) {
      try {
        outcome = this.caller.call(this.fn);
        failed = false;
      } catch (error) {
        outcome = error;
        failed = true;
      }
      if (!failed && isThenable(outcome)) return this.afterPromise(outcome);
    }
    return finish(failed, outcome);
  }

  /** Goes on from an attempt that gave a promise. */
  async afterPromise(attempt: PromiseLike<unknown>): Promise<unknown> {
    for (;;) {
      let failed = false;
      let outcome: unknown;
      try {
        outcome = await attempt;
      } catch (error) {
        failed = true;
        outcome = error;
      }
      const delay = this.#nextDelay(failed, outcome, true);
      if (delay === undefined) return finish(failed, outcome);
      // Endless attempts with no timer between them would starve the event loop.
      if (delay > 0 || this.policy.attempts === Infinity) await this.caller.sleep(delay);
      this.caller.throwIfAborted();
      // A busy event loop may have made the wait longer.
      if (this.#isTooLate(0)) return finish(failed, outcome);
      attempt = promiseOf(() => this.caller.call(this.fn), undefined, []);
    }
  }

  /** Announces another attempt and returns the wait before it, or `undefined` if there is none. */
  #nextDelay(failed: boolean, outcome: unknown, canWait: boolean): number | undefined {
    const { attempts = 3, maxDelay = 30_000, onRetry } = this.policy;
    const { caller } = this;
    const attempt = this.#attempt++;
    if (attempt >= attempts || !this.#wantsAnother(failed, outcome, attempt)) return undefined;
    caller.throwIfAborted();

    const error = failed ? outcome : undefined;
    const requested = requestedDelay(error);
    if (requested > (canWait ? maxDelay : 0)) return undefined;
    const delay = canWait ? Math.max(requested, this.#backoff(attempt, error, maxDelay)) : 0;
    if (this.#isTooLate(delay)) return undefined;

    if (onRetry) notify(onRetry, caller.self, { error, attempt, delay });
    if (isListening()) emit({ type: "retry", label: caller.member.label, error, attempt, delay });
    return delay;
  }

  #isTooLate(delay: number): boolean {
    const { within } = this.policy;
    return within !== undefined && now() + delay - this.start > within;
  }

  #wantsAnother(failed: boolean, outcome: unknown, attempt: number): boolean {
    const { when, until } = this.policy;
    const { caller } = this;
    if (!failed) return until !== undefined && !until.call(caller.self, outcome);
    if (when) return !!when.call(caller.self, outcome, attempt);
    // An aborted call goes on to the wait, which ends it with the abort's reason.
    if (caller.aborted) return true;
    return !(hasCode(outcome, "CIRCUIT_OPEN") || isCallersFault(outcome, caller));
  }

  #backoff(attempt: number, error: unknown, maxDelay: number): number {
    const { delay = 100, factor = 2, jitter } = this.policy;
    if (typeof delay === "number") {
      const full = exponentialDelay({ delay, factor, maxDelay }, attempt);
      return jitter === "none" ? full : Math.ceil(Math.random() * full);
    }
    const given = delay.call(this.caller.self, attempt, error);
    const full = Math.min(readOption("@retry", "the result of delay", duration, given), maxDelay);
    return jitter === "full" ? Math.ceil(Math.random() * full) : full;
  }
}
