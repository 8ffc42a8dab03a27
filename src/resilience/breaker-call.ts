import { hasCode } from "../core/base/errors.js";
import { PromiseAnswer } from "../core/base/options.js";
import { notify, outcomeOf } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { WaitingCall } from "../core/call/waiting-call.js";
import { OpenStream } from "../core/stream/open-stream.js";
import { isConflictOrConstraint } from "../failures/database-errors.js";
import { isCallersFault, causeOfRollback } from "../failures/worth-retrying.js";
import type { Breaker, Verdict } from "./breaker.js";

/** Whether a call only lost to another call, which shows that the service is at work. */
function isContention(error: unknown): boolean {
  return isConflictOrConstraint(error) || hasCode(causeOfRollback(error), "LOCKED");
}

/** One call that a breaker let through. */
export class BreakerCall {
  #isSettled = false;
  #stopListening = noop;
  /** A call whose deadline was spent before it arrived says nothing of the service. */
  readonly #cameAborted: boolean;

  constructor(
    readonly when: Method | undefined,
    readonly breaker: Breaker,
    public ticket: number,
    readonly call: WaitingCall,
  ) {
    this.#cameAborted = call.aborted;
    // An abort settles the call at once. Otherwise a method that ignores its signal would hide a
    // timeout from the breaker, or keep its trial running.
    if (call.abortable) {
      this.#stopListening = call.onAbort(() => notify(() => this.fail(call.reason), undefined));
    }
  }

  #settle(verdict: Verdict): void {
    this.#isSettled = true;
    this.#stopListening();
    this.breaker.settle(this.ticket, this.#cameAborted ? "ignored" : verdict);
  }

  succeed(result: unknown): unknown {
    if (this.#isSettled) return result;
    if (result instanceof OpenStream) this.#follow(result);
    else this.#settle("success");
    return result;
  }

  /** A stream is judged when it ends. A trial cannot wait so long, since all other calls are refused meanwhile. */
  #follow(stream: OpenStream): void {
    this.#stopListening();
    if (stream.hasYielded) this.ticket = this.breaker.passTrial(this.ticket);
    stream.onEnd((failed, outcome, wasClosed) => {
      if (this.#isSettled) return;
      if (wasClosed) this.#settle(stream.hasYielded ? "success" : "ignored");
      else if (failed) notify(() => this.fail(outcome), undefined);
      else this.#settle("success");
    });
  }

  /** Counts a failure, and throws it on. */
  fail(error: unknown): never {
    if (this.#isSettled) throw error;
    if (this.breaker.hasRefused(error)) {
      this.#settle("self-refusal");
      throw error;
    }
    const { when, call } = this;
    const { failed, value } = outcomeOf(() =>
      when ? when.call(call.self, error) : !(isCallersFault(error, call) || isContention(error)),
    );
    // A `when` that throws must neither hide the method's error nor leave a trial unsettled.
    this.#settle(failed || value ? "failure" : "ignored");
    throw failed && value instanceof PromiseAnswer ? value : error;
  }
}
