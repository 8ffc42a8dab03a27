import { CancelledError, hasCode } from "../core/base/errors.js";
import { emit, isListening } from "../core/base/events.js";
import {
  isThenable,
  notify,
  outcomeOf,
  promiseOf,
  settled,
  unwrapOutcome,
  type Outcome,
} from "../core/base/outcome.js";
import { resettables, testMode } from "../core/base/test-mode.js";
import { Timer, type Moment } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { warnIfObservable, warnOnce } from "../core/log/warnings.js";
import { isCallersFault } from "../shared/faults.js";
import { requestedWait } from "../shared/requested-wait.js";
import { backoff, type Backoff } from "./backoff.js";
import { discardResponse, hasSpentArgument } from "./spent.js";

/** The options of `@retry`, with the values that they have for one call. */
export interface RetryPolicy extends Backoff {
  readonly attempts?: number | undefined;
  readonly maxDelay?: number | undefined;
  readonly within?: number | undefined;
  readonly when?: Method;
  readonly until?: Method;
  readonly onRetry?: Method;
  readonly beforeRetry?: Method;
}

/** Endless attempts that never wait give way to the event loop this often, or they would starve it. */
const ATTEMPTS_WITHOUT_YIELDING = 100;

/** The attempts that follow a call's first one. */
export class RetryLoop {
  #attempt = 0;
  /** The milliseconds of waiting that `skipBackoff` left out. They still count toward `within`. */
  #skipped = 0;
  #cancelBackoff: (() => void) | undefined;

  /** @param start When the first attempt began, if the policy has `within`. */
  constructor(
    readonly fn: Method,
    readonly policy: RetryPolicy,
    readonly call: Call,
    readonly start: Moment | undefined,
  ) {}

  /** Goes on after a sync attempt, without waiting, for as long as the attempts are sync. */
  continueSync(outcome: Outcome): unknown {
    // On a whole class `beforeRetry` can meet a sync method, which cannot wait for it.
    if (this.policy.beforeRetry && this.#wantsAnother(outcome)) {
      warnOnce(
        this.call.member,
        "does not retry a sync call, because it cannot wait for beforeRetry. Make the method async.",
      );
      return unwrapOutcome(outcome);
    }
    while (this.#nextDelay(outcome, false) !== undefined) {
      discardResponse(outcome);
      outcome = outcomeOf(() => this.call.invoke(this.fn));
      if (!outcome.failed && isThenable(outcome.value)) {
        return settled(outcome.value).then((later) => this.continueAsync(later));
      }
    }
    return unwrapOutcome(outcome);
  }

  /** Goes on after an attempt whose promise has settled, with a wait before each further one. */
  async continueAsync(outcome: Outcome): Promise<unknown> {
    if (testMode.loaded) resettables.add(this);
    for (;;) {
      let goesOn = true;
      try {
        const delay = this.#nextDelay(outcome, true);
        goesOn = delay !== undefined && (await this.#prepare(outcome, delay));
      } finally {
        // The outcome is freed only now, because until now it might have been the last.
        if (goesOn) discardResponse(outcome);
      }
      if (!goesOn) return unwrapOutcome(outcome);
      outcome = await settled(promiseOf(() => this.call.run(this.fn)));
    }
  }

  /** Waits for the next attempt, and tells whether it is still to be made. */
  async #prepare(outcome: Outcome, delay: number): Promise<boolean> {
    const { call } = this;
    const { attempts, beforeRetry } = this.policy;
    if (testMode.backoffSkips > 0) {
      this.#skipped += delay;
      if (attempts === Infinity && this.#attempt % ATTEMPTS_WITHOUT_YIELDING === 0)
        await call.sleep(0);
    } else if (delay > 0 || attempts === Infinity) {
      await this.#backOff(delay).finally(() => (this.#cancelBackoff = undefined));
    }
    // A busy event loop may have made the wait longer than was planned.
    if (beforeRetry && !this.#isTooLate(0)) {
      await call.race(promiseOf(() => call.run(beforeRetry, [this.#describe(outcome)])));
    }
    call.throwIfAborted();
    return !this.#isTooLate(0) && !hasSpentArgument(call.args);
  }

  /** Waits as `call.sleep` does, except that `resetAll()` cancels the wait. */
  #backOff(delay: number): Promise<void> {
    const { call } = this;
    return call.wait((resolve) => {
      const timer = new Timer(delay, () => resolve());
      this.#cancelBackoff = () => {
        timer.cancel();
        resolve(Promise.reject(new CancelledError(call.member.label)));
      };
      return () => timer.cancel();
    });
  }

  /** Without this, the next attempt would land in the next test. */
  onResetAll(): void {
    this.#cancelBackoff?.();
  }

  #describe({ failed, value }: Outcome): { error: unknown; result?: unknown; attempt: number } {
    const attempt = this.#attempt;
    return failed ? { error: value, attempt } : { error: undefined, result: value, attempt };
  }

  #isTooLate(delay: number): boolean {
    const { start, policy } = this;
    return start !== undefined && start.elapsed() + this.#skipped + delay > policy.within!;
  }

  #wantsAnother({ failed, value }: Outcome): unknown {
    const { call } = this;
    const { when, until } = this.policy;
    if (!failed) {
      warnIfObservable(call.member, value);
      return until && !until.call(call.self, value);
    }
    if (when) return when.call(call.self, value, this.#attempt);
    // An aborted call counts as wanting another attempt, so that it ends with the abort's reason.
    return call.aborted || !(hasCode(value, "CIRCUIT_OPEN") || isCallersFault(value, call));
  }

  /** Announces another attempt and returns the wait before it, or `undefined` if there is none. */
  #nextDelay(outcome: Outcome, canWait: boolean): number | undefined {
    const { call, policy } = this;
    const { attempts = 3, maxDelay = 30_000, onRetry } = policy;
    const attempt = ++this.#attempt;
    if (attempt >= attempts || !this.#wantsAnother(outcome)) return undefined;
    call.throwIfAborted();
    if (hasSpentArgument(call.args)) {
      warnOnce(
        call.member,
        "does not retry, because a stream among the arguments has been read. Pass a function that opens the stream.",
      );
      return undefined;
    }
    const requested = requestedWait(outcome.value) ?? 0;
    if (requested === Infinity || requested > (canWait ? maxDelay : 0)) return undefined;
    const delay = canWait
      ? Math.max(requested, backoff(policy, maxDelay, call.self, attempt, outcome))
      : 0;
    if (this.#isTooLate(delay)) return undefined;
    const retry = { ...this.#describe(outcome), delay };
    if (onRetry) notify(onRetry, call.self, retry);
    if (isListening())
      emit({ type: "retry", label: call.member.label, error: retry.error, attempt, delay });
    return delay;
  }
}
