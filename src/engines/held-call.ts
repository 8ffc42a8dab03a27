import type { Caller } from "../core/caller.js";
import { SharedRun } from "../core/shared-run.js";
import { now, Timer } from "../core/time.js";
import type { Method } from "../core/types.js";
import { noop } from "../core/values.js";

/** Calls that are held back, to be answered by one run with the latest one's arguments. */
export class HeldCall {
  readonly since = now();
  readonly #outcome: Promise<unknown>;
  readonly #run: SharedRun;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;
  #latest: Caller | undefined;
  #timer: Timer | undefined;
  #cancelled = false;

  /** @param onEnd Hears that the calls are no longer held, just before any run starts. */
  constructor(
    readonly fn: Method,
    readonly onEnd: (ran: boolean) => void,
  ) {
    this.#outcome = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#run = new SharedRun(() => this.#end(false));
  }

  /** Adds a call, and sets the run for `delay` from now. */
  add(caller: Caller, delay: number): Promise<unknown> {
    this.#latest = caller;
    // A new timer even for the same moment, since a timer runs in the context that set it.
    this.#timer?.cancel();
    this.#timer = new Timer(delay, () => this.flush());
    const promise = this.#run.join(this.#outcome, caller);
    if (promise === this.#outcome) return promise;
    // A caller who can abort has a promise of its own, and may ignore it. Only a failure of the
    // run itself is worth a report.
    const own: Promise<unknown> = promise.catch((error: unknown) => {
      if (this.#cancelled || caller.aborted) own.then(undefined, noop);
      throw error;
    });
    return own;
  }

  flush(): void {
    const caller = this.#end(true);
    if (!caller) return;
    try {
      this.#resolve(this.#run.start(this.fn, caller));
    } catch (error) {
      this.#reject(error);
    }
  }

  /** Rejects every caller. One that ignored its promise is not told of an unhandled rejection. */
  cancel(reason: unknown): void {
    if (!this.#end(false)) return;
    this.#cancelled = true;
    this.#outcome.then(undefined, noop);
    this.#reject(reason);
  }

  #end(ran: boolean): Caller | undefined {
    const caller = this.#latest;
    this.#latest = undefined;
    this.#timer?.cancel();
    if (caller) this.onEnd(ran);
    return caller;
  }
}

/**
 * What `debounce.of(…)` and `throttle.of(…)` return.
 *
 * @example
 * const saveNow = (controls: PacingControls) => controls.pending && controls.flush();
 */
export interface PacingControls {
  /** Whether any call is being held back. */
  readonly pending: boolean;
  /** Rejects the held calls with `CancelledError`. */
  cancel(): void;
  /** Runs the held calls now. */
  flush(): void;
}

export function pacingControls(held: Map<unknown, HeldCall>, reason: () => Error): PacingControls {
  return {
    get pending(): boolean {
      return held.size > 0;
    },
    cancel: () => [...held.values()].forEach((call) => call.cancel(reason())),
    flush: () => [...held.values()].forEach((call) => call.flush()),
  };
}

/** The answer to a caller who had aborted before calling, and who may well ignore it. */
export function alreadyAborted(caller: Caller): Promise<never> {
  const promise = Promise.reject(caller.reason);
  promise.then(undefined, noop);
  return promise;
}
