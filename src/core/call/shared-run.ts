import { streamsIn } from "../base/streams.js";
import type { Method } from "../base/types.js";
import { layerBehind } from "../define/layer.js";
import { withAmbient } from "../work/ambient.js";
import { Caller } from "../work/caller.js";
import { Cancellation } from "../work/cancellation.js";
import type { Call } from "./call.js";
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

  /** All who wait for the run, as the layers below know them. */
  #waiting: Set<Caller> | undefined;
  /** Stands for all of them once the run has started. */
  #caller: Caller | undefined;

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
    const { caller } = call;
    this.#args = call.args;
    this.#signal = call.signal;
    if (caller) {
      this.announce(call);
      this.#caller = new Caller(caller.top, this.#waiting);
    }
    return hasOwnSignal
      ? call.runCancellable(this.#cancellation, fn, this.#caller)
      : withAmbient(call.cancellation, this.#caller, fn, call.self, call.args);
  }

  /** Makes a call known to the layers below, so that it too hears of their late work and their commits. */
  announce({ caller }: Call): void {
    if (!caller || this.#waiting?.has(caller)) return;
    (this.#waiting ??= new Set()).add(caller);
    if (this.#caller?.commits) caller.countCommits(this.#caller.commits);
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
  #onAbort({ caller, member, reason }: Call, outcome: Promise<unknown>): boolean {
    // Once COMMIT has been sent, only the transaction knows whether the call failed.
    const isCommitting = Boolean(this.#caller?.commits);
    this.#leave(reason);
    if (caller && !this.isAborted && layerBehind(member).uses.some(({ traits }) => traits.carry)) {
      // The run goes on for the others, and until it fails it may yet commit this caller's work.
      caller.countCommits(1);
      outcome.catch(() => caller.countCommits(-1));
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
    call.linkStreams(value, this.#cancellation);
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
