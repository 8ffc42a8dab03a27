import type { Caller } from "../core/call/call.js";
import { isCallersFault } from "../core/call/faults.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Breaker, Verdict } from "./breaker.js";

function judge(when: Method | undefined, error: unknown, caller: Caller): Verdict {
  try {
    const counts = when ? when.call(caller.self, error) : !isCallersFault(error, caller);
    return counts ? "failure" : "ignored";
  } catch {
    // The method's own error is the one to rethrow, and the trial has to be freed.
    return "failure";
  }
}

/** One call that a breaker let through. */
export class AdmittedCall {
  #open = true;
  #stopListening = noop;

  constructor(
    readonly when: Method | undefined,
    readonly breaker: Breaker,
    readonly ticket: number,
    readonly caller: Caller,
  ) {
    // Work that ignores its signal must not hide a timeout, or hold the trial for ever.
    if (caller.deadline || breaker.state !== "closed") {
      this.#stopListening = caller.onAbort(() => this.settle(true, caller.reason));
    }
  }

  settle(failed: boolean, error?: unknown): void {
    if (!this.#open) return;
    this.#open = false;
    this.#stopListening();
    this.breaker.settle(this.ticket, failed ? judge(this.when, error, this.caller) : "success");
  }

  succeed(result: unknown): unknown {
    this.settle(false);
    return result;
  }

  fail(error: unknown): never {
    this.settle(true, error);
    throw error;
  }
}
