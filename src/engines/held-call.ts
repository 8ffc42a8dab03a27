import { captureContext } from "../core/async-context.js";
import type { Caller } from "../core/caller.js";
import { CancelledError } from "../core/errors.js";
import { isPromise } from "../core/outcome.js";
import { SharedRun } from "../core/shared-run.js";
import { signalIn } from "../core/signals.js";
import { now, Timer } from "../core/time.js";
import type { Method } from "../core/types.js";
import { noop } from "../core/values.js";

/** The same promise, except that a cancellation is not reported if the caller ignores it. */
function ignorable(promise: Promise<unknown>, caller?: { aborted: boolean }): Promise<unknown> {
  const own: Promise<unknown> = promise.catch((error: unknown) => {
    if (error instanceof CancelledError || caller?.aborted) own.then(undefined, noop);
    throw error;
  });
  return own;
}

/** A decorator above a held call derives a promise of its own, which needs the same care. */
export function keepCancellationQuiet(wrapper: Method): Method {
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    const signal = signalIn(args);
    return isPromise(result) ? ignorable(result, signal) : result;
  };
}

interface Candidate {
  readonly caller: Caller;
  readonly context: ReturnType<typeof captureContext>;
}

/** Calls that are held back, to be answered by one run as the latest one that has not aborted. */
export class HeldCall {
  readonly since = now();
  readonly #outcome: Promise<unknown>;
  readonly #run: SharedRun;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;
  /** The calls whose arguments the run may yet take, latest last. */
  #candidates: Candidate[] = [];
  #timer: Timer | undefined;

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
    if (!caller.abortable) this.#candidates.length = 0;
    this.#candidates.push({ caller, context: captureContext() });
    this.#timer?.cancel();
    this.#timer = new Timer(delay, () => this.flush());
    const promise = this.#run.join(this.#outcome, caller);
    return promise === this.#outcome ? promise : ignorable(promise, caller);
  }

  flush(): void {
    const latest = this.#candidates.filter(({ caller }) => !caller.aborted).at(-1);
    if (!latest) return;
    this.#end(true);
    try {
      this.#resolve(latest.context.runInAsyncScope(() => this.#run.start(this.fn, latest.caller)));
    } catch (error) {
      this.#reject(error);
    }
  }

  /** Rejects every caller. One that ignored its promise is not told of an unhandled rejection. */
  cancel(reason: unknown): void {
    if (!this.#end(false)) return;

    this.#outcome.then(undefined, noop);
    this.#reject(reason);
  }

  /** Tells whether the calls were still held. */
  #end(ran: boolean): boolean {
    if (this.#candidates.length === 0) return false;
    this.#candidates = [];
    this.#timer?.cancel();
    this.onEnd(ran);
    return true;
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
