import { followPromise, isPromise } from "../base/outcome.js";
import { streamsIn } from "../base/streams.js";
import type { Method } from "../base/types.js";
import type { Call } from "./call.js";
import { Cancellation } from "./cancellation.js";
import { context, runIn, startRun } from "./context.js";
import { argumentsUnder, linkStreams } from "./fork.js";
import { Frame } from "./frame.js";
import { allSignalsIn, onAbortDuring } from "./signals.js";

/** One run of a method for several callers. It is aborted only once all of them have aborted. */
export class SharedRun {
  readonly #cancellation = new Cancellation();
  readonly #onAbandoned: () => void;
  #callers = 0;
  /** The arguments and signal of the call that leads the run. Its `this` is not kept, which may be an instance. */
  #args: readonly unknown[] | undefined;
  #signal: AbortSignal | undefined;
  /** The signals that already count as a caller of the run's streams. */
  #linked: WeakSet<AbortSignal> | undefined;

  /** The frames of all who wait for the run. */
  #waiting: Set<Frame> | undefined;
  /** The run's own frame, once it has started. */
  #frame: Frame | undefined;

  constructor(onAbandoned: () => void) {
    this.#onAbandoned = onAbandoned;
  }

  get isAborted(): boolean {
    return this.#cancellation.aborted;
  }

  /** Makes the call with this caller's arguments, and the run's own signal in place of its one. */
  start(fn: Method, call: Call): unknown {
    return this.#lead(call, fn, call.abortable);
  }

  /** Makes the call with the signal that it came with, which has already aborted. */
  startAborted(fn: Method, call: Call): unknown {
    this.#cancellation.abort(call.reason);
    return this.#lead(call, fn, false);
  }

  #lead(call: Call, fn: Method, hasOwnSignal: boolean): unknown {
    this.#args = call.args;
    this.#signal = call.signal;
    if (call.standsAlone && !hasOwnSignal) return runIn(undefined, fn, call.self, call.args);
    const { frame, place } = call;
    this.announce(call);
    const run = (this.#frame = new Frame(place.origin, place.depth, frame.top, false, undefined));
    run.extended().callers = this.#waiting;
    // The signal and the deadline of the leader's calling method would end the run for everybody.
    run.cancellation = run.offered = hasOwnSignal ? this.#cancellation : call.cancellation;
    if (frame.deadline) run.deadline = run;
    const args = hasOwnSignal ? argumentsUnder(call, this.#cancellation) : call.args;
    // Only a run that is carried has to close.
    if (!context.storage) return runIn(run, fn, call.self, args);
    const result = startRun(run.start(), fn, call.self, args);
    return isPromise(result) ? followPromise(result, () => run.end()) : result;
  }

  /** Makes a call known to the layers below, so that it too hears of their late work and their commits. */
  announce({ frame }: Call): void {
    if (this.#waiting?.has(frame)) return;
    (this.#waiting ??= new Set()).add(frame);
    if (this.#frame?.commits) frame.countCommits(this.#frame.commits);
  }

  /**
   * Adds a caller, and returns its promise of the outcome, which rejects if that caller aborts.
   *
   * @param isResult Whether the outcome is what the caller's own call would give.
   */
  join<T>(outcome: Promise<T>, call: Call, isResult = true): Promise<T> {
    this.#callers++;
    if (!call.abortable) return outcome;
    return call
      .raceAbort(outcome, () => this.#onAbort(call, outcome), isResult)
      .then((value) => this.#link(value, call));
  }

  /** Takes an aborted caller off the run, and tells whether it has to wait for the outcome all the same. */
  #onAbort({ frame, place, reason }: Call, outcome: Promise<unknown>): boolean {
    // Once COMMIT has been sent, only the transaction knows whether the call failed.
    const isCommitting = Boolean(this.#frame?.commits);
    this.#leave(reason);
    if (!this.isAborted && place.mayCommit) {
      // The run goes on for the others, and until it fails it may yet commit this caller's work.
      frame.countCommits(1);
      outcome.catch(() => frame.countCommits(-1));
    }
    return isCommitting;
  }

  /** Adds a caller who is given a result that is already there. */
  give<T>(value: T, call: Call): T {
    this.#callers++;
    return this.#link(value, call);
  }

  /** Gives a result to one caller alone, whose abort then reaches any stream in it. */
  handOver<T>(value: T, call: Call): T {
    linkStreams(call, value, this.#cancellation);
    return value;
  }

  /** Whether a result holds a stream that goes on under the run's own signal. */
  feeds(value: unknown): boolean {
    return this.#signal !== undefined && streamsIn(value).length > 0;
  }

  /**
   * Keeps the leader's abort from becoming another caller's error. The run's own signal replaces
   * only the one that counts as the caller's, and the leader's arguments may hold others.
   *
   * @param again Makes the other caller's call anew, if such a signal ended the run.
   */
  shield<T>(joined: Promise<T>, again: () => T): Promise<T> {
    const swapped = this.isAborted ? undefined : this.#signal;
    const others = allSignalsIn(this.#args ?? []).filter((signal) => signal !== swapped);
    if (others.length === 0) return joined;
    return joined.catch((error: unknown) => {
      if (others.some((signal) => signal.aborted)) return again();
      throw error;
    });
  }

  #link<T>(value: T, { signal }: Call): T {
    if (!signal || !this.feeds(value)) return value;
    this.#linked ??= new WeakSet();
    if (this.#linked.has(signal)) {
      this.#callers--;
    } else {
      this.#linked.add(signal);
      onAbortDuring(streamsIn(value), signal, () => this.#leave(signal.reason));
    }
    return value;
  }

  #leave(reason: unknown): void {
    if (--this.#callers > 0) return;
    this.#onAbandoned();
    this.#cancellation.abort(reason);
  }
}
