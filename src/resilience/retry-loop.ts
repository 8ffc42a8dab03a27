import { hasCode } from "../core/base/errors.js";
import { emit, isListening } from "../core/base/events.js";
import { isThenable, notify, outcomeOf, promiseOf, settled } from "../core/base/outcome.js";
import { unwrapOutcome } from "../core/base/outcome.js";
import type { Outcome } from "../core/base/outcome.js";
import { now } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { Call } from "../core/call/call.js";
import { currentCancellation, type Cancellation } from "../core/call/cancellation.js";
import { isCallersFault } from "../core/call/faults.js";
import type { Member } from "../core/define/member.js";
import { backoff, requestedDelay, type Backoff } from "./backoff.js";

export interface RetryPolicy extends Backoff {
  readonly attempts?: number;
  readonly maxDelay?: number;
  readonly within?: number;
  readonly when?: Method;
  readonly until?: Method;
  readonly onRetry?: Method;
}

/** The attempts that follow a call's first one. */
class RetryLoop {
  #attempt = 0;

  /** @param start When the first attempt began, if the policy has `within`. */
  constructor(
    readonly fn: Method,
    readonly policy: RetryPolicy,
    readonly call: Call,
    readonly start: number,
  ) {}

  /** Goes on after a sync attempt, without waiting, for as long as the attempts are sync. */
  continueSync(outcome: Outcome): unknown {
    while (this.#nextDelay(outcome, false) !== undefined) {
      outcome = outcomeOf(() => this.call.invoke(this.fn));
      if (!outcome.failed && isThenable(outcome.value)) {
        return settled(outcome.value).then((later) => this.continueAsync(later));
      }
    }
    return unwrapOutcome(outcome);
  }

  /** Goes on after an attempt whose promise has settled, with a wait before each further one. */
  async continueAsync(outcome: Outcome): Promise<unknown> {
    const { call, policy } = this;
    for (let delay; (delay = this.#nextDelay(outcome, true)) !== undefined;) {
      // Endless attempts with no timer between them would starve the event loop.
      if (delay > 0 || policy.attempts === Infinity) await call.sleep(delay);
      call.throwIfAborted();
      // A busy event loop may have made the wait longer than was planned.
      if (this.#isTooLate(0)) break;
      outcome = await settled(promiseOf(() => call.invoke(this.fn)));
    }
    return unwrapOutcome(outcome);
  }

  #isTooLate(delay: number): boolean {
    return now() + delay - this.start > (this.policy.within ?? Infinity);
  }

  #wantsAnother({ failed, value }: Outcome): unknown {
    const { call } = this;
    const { when, until } = this.policy;
    if (!failed) return until && !until.call(call.self, value);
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
    const error = outcome.failed ? outcome.value : undefined;
    const requested = requestedDelay(error);
    if (requested > (canWait ? maxDelay : 0)) return undefined;
    const delay = canWait
      ? Math.max(requested, backoff(policy, maxDelay, call.self, attempt, error))
      : 0;
    if (this.#isTooLate(delay)) return undefined;
    if (onRetry) notify(onRetry, call.self, { error, attempt, delay });
    if (isListening()) emit({ type: "retry", label: call.member.label, error, attempt, delay });
    return delay;
  }
}

/** How the first attempt ended. A wait is possible only after one that returned a promise. */
type Ending = "returned" | "threw" | "resolved" | "rejected";

/** Makes the first attempt. A loop is set up only if that one will not do. */
export function withRetries(fn: Method, policy: RetryPolicy, member: Member): Method {
  const { within, until } = policy;

  /** @param args The call's arguments, followed by the first attempt's result or error. */
  function afterFirst(
    this: unknown,
    ending: Ending,
    cancellation: Cancellation | undefined,
    start: number,
    ...args: unknown[]
  ): unknown {
    const outcome = { failed: ending === "threw" || ending === "rejected", value: args.pop() };
    const loop = new RetryLoop(fn, policy, new Call(member, this, args, cancellation), start);
    const isSync = ending === "returned" || ending === "threw";
    return isSync ? loop.continueSync(outcome) : loop.continueAsync(outcome);
  }

  return function (...args) {
    const cancellation = currentCancellation();
    const start = within === undefined ? 0 : now();
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return afterFirst.call(this, "threw", cancellation, start, ...args, error);
    }
    if (!isThenable(result)) {
      return until
        ? afterFirst.call(this, "returned", cancellation, start, ...args, result)
        : result;
    }
    // The callbacks are bound: closures made a successful call a third slower.
    return Promise.resolve(result).then(
      until && afterFirst.bind(this, "resolved" as const, cancellation, start, ...args),
      afterFirst.bind(this, "rejected" as const, cancellation, start, ...args),
    );
  };
}
