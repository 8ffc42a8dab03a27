import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { isCallersFault } from "../core/call/faults.js";
import type { Breaker, Verdict } from "./breaker.js";

function judge(when: Method | undefined, error: unknown, call: Call): Verdict {
  try {
    const counts = when ? when.call(call.self, error) : !isCallersFault(error, call);
    return counts ? "failure" : "ignored";
  } catch {
    // A `when` that throws must neither hide the method's error nor leave a trial unsettled.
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
    readonly call: Call,
  ) {
    // An abort settles the call at once. Otherwise a method that ignores its signal would hide a
    // timeout from the breaker, or keep its trial running.
    if (call.cancellation || breaker.state !== "closed") {
      this.#stopListening = call.onAbort(() => this.settle(true, call.reason));
    }
  }

  settle(failed: boolean, error?: unknown): void {
    if (!this.#open) return;
    this.#open = false;
    this.#stopListening();
    this.breaker.settle(this.ticket, failed ? judge(this.when, error, this.call) : "success");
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
