import { hasCode } from "../core/base/errors.js";
import { emit, isListening } from "../events/events.js";
import {
  isThenable,
  notify,
  outcomeOf,
  promiseOf,
  settled,
  unwrapOutcome,
  type Outcome,
} from "../core/base/outcome.js";
import { Moment, tick } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { carry, runIn } from "../core/call/context.js";
import type { Frame } from "../core/call/frame.js";
import type { PendingWork } from "../core/call/pending.js";
import { frameAt, placeOf } from "../core/call/place.js";
import { WaitingCall } from "../core/call/waiting-call.js";
import { layerBehind } from "../core/define/layer.js";
import { switchesOf } from "../core/define/traits.js";
import { warnOnce } from "../core/log/warnings.js";
import { endRun } from "../core/stream/open-stream.js";
import type { Member } from "../core/types/member.js";
import { causeOfRollback, isCallersFault, isInDoubt } from "../failures/worth-retrying.js";
import { requestedWait } from "../failures/requested-wait.js";
import { currentTransaction } from "../in-transaction/current.js";
import { replaced, writes, type Writes } from "../in-transaction/writes.js";
import type { GivenUp } from "./given-up.js";
import { backoff, type RetryPolicy } from "./retry-options.js";
import { discardResponse, hasSpentArgument } from "./spent.js";

/** What is noted of a call before its first attempt. Most calls need no second one, and so no `Retries`. */
export interface FirstAttempt {
  readonly self: unknown;
  readonly args: readonly unknown[];
  readonly policy: RetryPolicy;
  /** When it began, if the policy has `within`. */
  readonly start: Moment | undefined;
  readonly tick: number;
  /** The frame that was active when the call was made. */
  readonly above: Frame | undefined;
  /** The attempt's run, if calls are followed. */
  readonly run: Frame | undefined;
  readonly pending: PendingWork;
  /** What the call returned. */
  promise: unknown;
}

/** The attempts that follow a call's first one. */
export class Retries {
  /** How many attempts have ended. */
  #made = 0;
  /** By how many milliseconds the waits ended early. A wait counts in full toward `within`. */
  #cutShort = 0;
  /** The tick at which the latest attempt began. */
  #latest: number;
  /** The latest attempt's run. */
  #run: Frame | undefined;
  /** Set once an attempt has returned a promise. Until then the call has to stay sync. */
  #canWait = false;
  #last: Outcome | undefined;
  readonly policy: RetryPolicy;
  readonly call: WaitingCall;

  constructor(
    readonly fn: Method,
    member: Member,
    readonly givenUp: GivenUp,
    readonly first: FirstAttempt,
  ) {
    const { self, args, above, run, pending } = first;
    const place = placeOf(member);
    const frame =
      run?.parent ??
      (runIn(above, () => frameAt(place, place.depth, args), undefined, []) as Frame);
    frame.promise ??= first.promise;
    this.call = new WaitingCall(member, self, args, frame, pending);
    this.policy = first.policy;
    this.#latest = first.tick;
    this.#run = run;
  }

  /** Goes on from a sync first attempt. The call stays sync unless a later attempt returns a promise. */
  after(outcome: Outcome): unknown {
    const running = this.#loop(outcome);
    if (this.#last) return unwrapOutcome(this.#last);
    const promise = this.call.pending.count(running.then(unwrapOutcome));
    this.call.frame.promise ??= promise;
    return promise;
  }

  /** Goes on from a first attempt whose promise has settled, and ends the call's pending work. */
  later(outcome: Outcome): Promise<unknown> {
    this.#canWait = true;
    return this.#loop(outcome).then((last) =>
      unwrapOutcome(this.call.pending.end(last) as Outcome),
    );
  }

  /** Tries again until an attempt will do or none is left. It awaits nothing while the attempts are sync. */
  async #loop(outcome: Outcome): Promise<Outcome> {
    const { givenUp, first } = this;
    try {
      for (;;) {
        const written = this.#endAttempt(outcome);
        if (!this.#wantsAnother(outcome, written)) break;
        if (this.#canWait && written) await this.#awaitCommits();
        const delay = this.#nextDelay(outcome);
        if (delay === undefined) break;
        if (this.#canWait && !(await this.#prepare(outcome, delay))) break;

        discardResponse(outcome);
        outcome = outcomeOf(() => this.#attempt());
        this.#canWait ||= !outcome.failed && isThenable(outcome.value);
        if (this.#canWait) outcome = await settled(promiseOf(() => unwrapOutcome(outcome)));
      }
      if (outcome.failed && (this.#made > 1 || givenUp.has(outcome.value, first.tick)))
        givenUp.add(outcome.value, first.tick);
    } catch (error) {
      // The caller does not get this response, so nobody would read its body.
      if (this.#canWait) discardResponse(outcome);
      outcome = { failed: true, value: error };
    }
    return (this.#last = outcome);
  }

  #attempt(): unknown {
    const { frame, self, args } = this.call;
    const run = (this.#run = this.call.beginRun());
    this.#latest = tick();
    frame.noteSubstitute(false);
    return carry(run, run, this.fn, self, args);
  }

  /** Ends the latest attempt, and gives what the methods that it called have written. */
  #endAttempt({ value }: Outcome): Writes | undefined {
    this.#made++;
    if (!this.#run) return undefined;
    endRun(this.#run, value);
    this.#written?.noteFailure(value);
    return this.#written;
  }

  get #written(): Writes | undefined {
    return this.#run && writes.get(this.#run);
  }

  #wantsAnother({ failed, value }: Outcome, written: Writes | undefined): unknown {
    const { call } = this;
    const { attempts, when, until } = this.policy;
    if (this.#made >= attempts || this.#isUnrepeatable(failed ? value : undefined)) return false;
    if (!failed) return until && !until.call(call.self, value);
    if (this.givenUp.has(value, this.#latest)) return false;
    if (when) return when.call(call.self, value, this.#made);
    // If the method gave up on a COMMIT, its answer is waited for, and decides.
    if (isInDoubt(value)) return Boolean(written?.missed.length);
    // An aborted call counts as wanting another attempt, so that it ends with the abort's reason.
    return (
      call.aborted ||
      !(hasCode(causeOfRollback(value), "CIRCUIT_OPEN", "LOCK_LOST") || isCallersFault(value, call))
    );
  }

  /** Waits for the COMMITs of called methods. Later ones count only until one is stored, or a busy consumer would never go on. */
  async #awaitCommits(): Promise<void> {
    const written = this.#written!;
    if (!written.writer)
      for (const ended of written.stillOpen(this.policy.repeatWrites)) await this.call.race(ended);
    for (const commit of written.inFlight)
      if (!written.writer || written.missed.includes(commit)) await this.call.race(commit.answered);
  }

  /** Announces another attempt and returns the wait before it, or `undefined` if there is none. */
  #nextDelay(outcome: Outcome): number | undefined {
    const { call, policy } = this;
    const canWait = this.#canWait;
    const attempt = this.#made;
    // On a whole class `beforeRetry` can meet a sync method, which cannot wait for it.
    if (!canWait && policy.beforeRetry)
      return this.#refuse(
        "does not retry a sync call, because it cannot wait for beforeRetry. Make the method async.",
      );
    call.throwIfStopped();
    if (hasSpentArgument(call.args))
      return this.#refuse(
        "does not retry, because a stream among the arguments has been read. Pass a function that opens the stream.",
      );
    const requested = requestedWait(causeOfRollback(outcome.value)) ?? 0;
    if (requested === Infinity || requested > (canWait ? policy.maxDelay : 0)) return undefined;
    const delay = canWait ? Math.max(requested, backoff(policy, call.self, attempt, outcome)) : 0;
    if (this.#isTooLate(delay) || !this.#mayRepeatWrites()) return undefined;
    if (this.#run) replaced.add(this.#run);
    const retry = { ...this.#describe(outcome), delay };
    if (policy.onRetry) notify(policy.onRetry, call.self, retry);
    if (isListening())
      emit({ type: "retry", label: call.member.label, error: retry.error, attempt, delay });
    return delay;
  }

  /** Waits for the next attempt, and tells whether it is still to be made. */
  async #prepare(outcome: Outcome, delay: number): Promise<boolean> {
    const { call } = this;
    const { attempts, beforeRetry } = this.policy;
    // Endless attempts that never wait would starve the event loop.
    if (delay > 0 || attempts === Infinity) {
      const { traits, checked } = layerBehind(call.member).use;
      const before = new Moment();
      await (switchesOf(traits).sleep?.(call, checked) ?? call.sleep(delay));
      this.#cutShort += Math.max(delay - before.elapsed(), 0);
    }
    // A busy event loop may have made the wait longer than was planned.
    if (beforeRetry && !this.#isTooLate(0)) {
      call.throwIfStopped();
      await call.race(promiseOf(() => call.runUnchecked(beforeRetry, [this.#describe(outcome)])));
    }
    if (this.#written) await this.#awaitCommits();
    call.throwIfStopped();
    if (this.#isTooLate(0) || this.#isUnrepeatable() || hasSpentArgument(call.args)) return false;
    return this.#mayRepeatWrites();
  }

  #refuse(problem: string): undefined {
    warnOnce(this.call.member, problem);
  }

  /** Whether the work may have been committed, or is in a transaction that can only be retried whole. */
  #isUnrepeatable(error?: unknown): boolean {
    return this.call.mayHaveCommitted || currentTransaction()?.stopsRetry(error) === true;
  }

  #mayRepeatWrites(): boolean {
    const { repeatWrites, when } = this.policy;
    return this.#written?.mayRepeat(this.call.member, repeatWrites, when !== undefined) ?? true;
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
