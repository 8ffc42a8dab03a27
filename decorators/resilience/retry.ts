import {
  isThenable,
  streamable,
  warnOnce,
  type Applicable,
  type Callbacks,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type ResultAt,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { hasCode } from "../../src/core/base/errors.js";
import { emit, isListening } from "../../src/core/base/events.js";
import { perCallOptions } from "../../src/core/base/options.js";
import {
  notify,
  outcomeOf,
  promiseOf,
  settled,
  unwrapOutcome,
  type Outcome,
} from "../../src/core/base/outcome.js";
import { Moment, tick } from "../../src/core/base/time.js";
import type { Form } from "../../src/core/base/types.js";
import { WaitingCall } from "../../src/core/call/waiting-call.js";
import { defineStateless } from "../../src/core/define/define-decorator.js";
import { layerBehind } from "../../src/core/define/layer.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import { ambient, type Surroundings } from "../../src/core/work/ambient.js";
import { Caller } from "../../src/core/work/caller.js";
import { pendingWork } from "../../src/core/work/pending.js";
import { currentTransaction } from "../../src/core/work/transaction-slot.js";
import { givenUpBy, type GivenUp } from "../../src/resilience/given-up.js";
import {
  backoff,
  retryRules,
  withDefaults,
  type RetryOptions,
  type RetryPolicy,
} from "../../src/resilience/retry-policy.js";
import { discardResponse, hasSpentArgument } from "../../src/resilience/spent.js";
import { isCallersFault, isInDoubt, causeOfRollback } from "../../src/failures/faults.js";
import { requestedWait } from "../../src/failures/requested-wait.js";

export type Retry = Applicable<"class", unknown, never, "streams"> &
  (<At extends Where, This, Result, Given extends keyof RetryOptions = never>(
    options?: RetryOptions<ThisAt<At, This>, ResultAt<At, Result>, Form> & {
      [Name in Given]?: unknown;
    },
  ) => Decorator<
    "class",
    [Given & ("delay" | "beforeRetry")] extends [never] ? unknown : PromiseLike<unknown>,
    Callbacks<At, This, unknown[], Result>,
    At,
    "streams"
  >);

/** What is noted of a call before its first attempt. Most calls need no second one, and so no `Retries`. */
interface FirstAttempt extends Surroundings {
  readonly self: unknown;
  readonly args: readonly unknown[];
  readonly policy: RetryPolicy;
  /** When it began, if the policy has `within`. */
  readonly start: Moment | undefined;
  readonly tick: number;
  /** What the call returned. */
  promise: unknown;
}

/** The attempts that follow a call's first one. */
class Retries {
  /** How many attempts have ended. */
  #made = 0;
  /** By how many milliseconds the waits ended early. A wait counts in full toward `within`. */
  #cutShort = 0;

  /** The tick at which the latest attempt began. */
  #latest: number;
  readonly policy: RetryPolicy;
  readonly call: WaitingCall;

  constructor(
    readonly fn: Method,
    member: Member,
    readonly givenUp: GivenUp,
    readonly first: FirstAttempt,
  ) {
    this.policy = first.policy;
    this.call = new WaitingCall(member, first.self, first.args, first);
    this.#latest = first.tick;
  }

  /** Tries again without waiting, until an attempt will do, none is left, or one returns a promise. */
  atOnce(outcome: Outcome): unknown {
    const { call } = this;
    while (this.#goesOnAtOnce(outcome)) {
      discardResponse(outcome);
      outcome = outcomeOf(() => this.#attempt());
      if (!outcome.failed && isThenable(outcome.value))
        return call.pending.count(settled(outcome.value).then((next) => this.later(next)));
    }
    return this.#end(outcome);
  }

  /** Waits and tries again, until an attempt will do or none is left. */
  async later(outcome: Outcome): Promise<unknown> {
    const { first, call } = this;
    // A `Caller` is made only now, which saves a call that succeeds at once a fifth of its time.
    call.caller ??= Object.assign(new Caller({ origin: layerBehind(call.member).origin }), {
      promise: first.promise,
    });
    while (await this.#goesOnLater(outcome))
      outcome = await settled(promiseOf(() => this.#attempt()));
    return this.#end(outcome);
  }

  #attempt(): unknown {
    this.#latest = tick();
    this.call.caller?.noteSubstitute(false);
    return this.call.runUnchecked(this.fn);
  }

  #end(last: Outcome): unknown {
    const { givenUp, first } = this;
    if (last.failed && (this.#made > 1 || givenUp.has(last.value, first.tick)))
      givenUp.add(last.value, first.tick);
    return unwrapOutcome(last);
  }

  #goesOnAtOnce(outcome: Outcome): boolean {
    if (!this.policy.beforeRetry) return this.#nextDelay(outcome, false) !== undefined;
    // On a whole class `beforeRetry` can meet a sync method, which cannot wait for it.
    if (this.#wantsAnother(outcome)) {
      warnOnce(
        this.call.member,
        "does not retry a sync call, because it cannot wait for beforeRetry. Make the method async.",
      );
    }
    return false;
  }

  /** Waits for the next attempt, and tells whether there is one. */
  async #goesOnLater(outcome: Outcome): Promise<boolean> {
    const { call } = this;
    const { attempts, beforeRetry } = this.policy;
    let isLast = false;
    try {
      const delay = this.#nextDelay(outcome, true);
      isLast = delay === undefined;
      if (delay === undefined) return false;
      // Endless attempts that never wait would starve the event loop.
      if (delay > 0 || attempts === Infinity) {
        const before = new Moment();
        await call.sleep(delay);
        this.#cutShort += Math.max(delay - before.elapsed(), 0);
      }
      // A busy event loop may have made the wait longer than was planned.
      if (beforeRetry && !this.#isTooLate(0)) {
        call.throwIfStopped();
        await call.race(promiseOf(() => call.runUnchecked(beforeRetry, [this.#describe(outcome)])));
      }
      call.throwIfStopped();
      isLast = this.#isTooLate(0) || this.#isUnrepeatable() || hasSpentArgument(call.args);
      return !isLast;
    } finally {
      // The caller gets the last response, so a body is freed only once it is known not to be that.
      if (!isLast) discardResponse(outcome);
    }
  }

  /** Announces another attempt and returns the wait before it, or `undefined` if there is none. */
  #nextDelay(outcome: Outcome, canWait: boolean): number | undefined {
    const { call, policy } = this;
    const attempt = ++this.#made;
    if (attempt >= policy.attempts || !this.#wantsAnother(outcome)) return undefined;
    call.throwIfStopped();
    if (hasSpentArgument(call.args)) {
      warnOnce(
        call.member,
        "does not retry, because a stream among the arguments has been read. Pass a function that opens the stream.",
      );
      return undefined;
    }
    const requested = requestedWait(causeOfRollback(outcome.value)) ?? 0;
    if (requested === Infinity || requested > (canWait ? policy.maxDelay : 0)) return undefined;
    const delay = canWait ? Math.max(requested, backoff(policy, call.self, attempt, outcome)) : 0;
    if (this.#isTooLate(delay)) return undefined;
    const retry = { ...this.#describe(outcome), delay };
    if (policy.onRetry) notify(policy.onRetry, call.self, retry);
    if (isListening())
      emit({ type: "retry", label: call.member.label, error: retry.error, attempt, delay });
    return delay;
  }

  #wantsAnother({ failed, value }: Outcome): unknown {
    const { call } = this;
    const { when, until } = this.policy;
    if (this.#isUnrepeatable(failed ? value : undefined)) return false;
    if (!failed) return until && !until.call(call.self, value);
    if (this.givenUp.has(value, this.#latest)) return false;
    if (when) return when.call(call.self, value, this.#made);
    if (isInDoubt(value)) return false;
    // An aborted call counts as wanting another attempt, so that it ends with the abort's reason.
    return (
      call.aborted ||
      !(hasCode(causeOfRollback(value), "CIRCUIT_OPEN", "LOCK_LOST") || isCallersFault(value, call))
    );
  }

  /** Whether the work may have been committed, or is in a transaction that can only be retried whole. */
  #isUnrepeatable(error?: unknown): boolean {
    return this.call.mayHaveCommitted || currentTransaction()?.stopsRetry(error) === true;
  }

  #isTooLate(delay: number): boolean {
    const { start } = this.first;
    return start !== undefined && start.elapsed() + this.#cutShort + delay > this.policy.within!;
  }

  #describe({ failed, value }: Outcome): { error: unknown; result?: unknown; attempt: number } {
    const attempt = this.#made;
    return failed ? { error: value, attempt } : { error: undefined, result: value, attempt };
  }
}

function withRetry(fn: Method, options: Checked<typeof retryRules>, member: Member): Method {
  if (member.stream && options.until)
    throw new TypeError(
      `@retry: until cannot judge the stream of ${member.label}. Throw before the first item.`,
    );
  const policyOf = perCallOptions(options, withDefaults);
  const givenUp = givenUpBy(options);
  const retriesAfter = (first: FirstAttempt): Retries => new Retries(fn, member, givenUp, first);

  function goOn(this: FirstAttempt, failed: boolean, value: unknown): Promise<unknown> {
    return retriesAfter(this).later({ failed, value }).finally(this.pending.end);
  }

  return function (...args) {
    const policy = policyOf(this);
    const pending = pendingWork();
    const first: FirstAttempt = {
      self: this,
      args,
      policy,
      start: policy.within === undefined ? undefined : new Moment(),
      tick: tick(),
      cancellation: ambient.cancellation,
      caller: ambient.caller,
      pending,
      promise: undefined,
    };
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return (first.promise = retriesAfter(first).atOnce({ failed: true, value: error }));
    }
    if (!isThenable(result)) {
      if (!policy.until) return result;
      return (first.promise = retriesAfter(first).atOnce({ failed: false, value: result }));
    }
    pending.begin();
    // The callbacks are bound: closures made a successful call a third slower.
    return (first.promise = Promise.resolve(result).then(
      policy.until ? goOn.bind(first, false) : pending.end,
      goOn.bind(first, true),
    ));
  };
}

/**
 * Calls a method again when it fails, and in the end rethrows the last error. It backs off after
 * a rejection, honours `Retry-After`, and retries a sync throw at once. An `async *` method is tried
 * again only until it has yielded.
 *
 * @example
 * class Prices {
 *   @retry({ attempts: 5, delay: "200ms" }) async latest() {}
 * }
 */
export const retry: Retry = defineStateless("retry", streamable(withRetry), {
  rules: retryRules,
  aliases: { retries: "attempts", maxRetries: "attempts", maxAttempts: "attempts" },
  on: ["method", "class"],
  waits: "after a failure",
  retries: true,
  checkResult: warnIfLazy,
  asyncOnly: ({ delay, beforeRetry }) => (delay ?? beforeRetry) !== undefined,
});
