import type { Caller } from "./call.js";
import { callWithin, Cancellation } from "./cancellation.js";
import { stackOf } from "../define/member.js";
import { replaceSignal } from "./signals.js";
import type { Method } from "../base/types.js";
import { race } from "./waits.js";

/** Makes a caller's call under another cancellation, which also takes its signal's place. */
export function callUnder(cancellation: Cancellation, fn: Method, caller: Caller): unknown {
  const { signal, self, args } = caller;
  cancellation.stack = stackOf(caller.member);
  const passed = signal ? replaceSignal(args, signal, cancellation.signal) : args;
  return callWithin(cancellation, fn, self, passed);
}

/** One run of a method for several callers. It is aborted only once all of them have aborted. */
export class SharedRun {
  readonly #cancellation = new Cancellation();
  readonly #onAbandoned: () => void;
  #callers = 0;

  constructor(onAbandoned: () => void) {
    this.#onAbandoned = onAbandoned;
  }

  /** Makes the call with this caller's arguments and the run's own signal. */
  start(fn: Method, caller: Caller): unknown {
    return caller.abortable ? callUnder(this.#cancellation, fn, caller) : caller.call(fn);
  }

  /** What a caller gets for the run's outcome: the same, unless it aborts first. */
  join<T>(outcome: Promise<T>, caller: Caller): Promise<T> {
    this.#callers++;
    if (!caller.abortable) return outcome;
    return race(caller, outcome, () => {
      if (--this.#callers > 0) return;
      this.#onAbandoned();
      this.#cancellation.abort(caller.reason);
    });
  }
}
