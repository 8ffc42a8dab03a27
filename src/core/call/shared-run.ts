import type { Method } from "../base/types.js";
import type { Call } from "./call.js";
import { Cancellation } from "./cancellation.js";

/** One run of a method for several callers. It is aborted only once all of them have aborted. */
export class SharedRun {
  readonly #cancellation = new Cancellation();
  readonly #onAbandoned: () => void;
  #callers = 0;

  constructor(onAbandoned: () => void) {
    this.#onAbandoned = onAbandoned;
  }

  /** Makes the call with this caller's arguments and the run's own signal. */
  start(fn: Method, call: Call): unknown {
    return call.abortable ? call.invokeUnder(this.#cancellation, fn) : call.invoke(fn);
  }

  /** Adds a caller, and returns its promise of the outcome, which rejects if that caller aborts. */
  join<T>(outcome: Promise<T>, call: Call): Promise<T> {
    this.#callers++;
    if (!call.abortable) return outcome;
    return call.race(outcome, () => {
      if (--this.#callers > 0) return;
      this.#onAbandoned();
      this.#cancellation.abort(call.reason);
    });
  }
}
