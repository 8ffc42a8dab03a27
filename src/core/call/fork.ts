import { deferred } from "../base/outcome.js";
import { streamsIn } from "../base/streams.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { endRun, OpenStream } from "../stream/open-stream.js";
import { Cancellation } from "./cancellation.js";
import { carry } from "./context.js";
import type { Frame } from "./frame.js";
import { onAbortDuring, replaceSignal } from "./signals.js";
import type { WaitingCall } from "./waiting-call.js";

/** A call's arguments, with the signal of a cancellation in place of the caller's. */
export function argumentsUnder(
  { signal, args }: WaitingCall,
  cancellation: Cancellation,
): readonly unknown[] {
  return signal ? replaceSignal(args, signal, cancellation.signal) : args;
}

/** Passes the caller's abort on to a stream that a run under `cancellation` returned. */
export function linkStreams(call: WaitingCall, result: unknown, cancellation: Cancellation): void {
  if (result instanceof OpenStream) {
    if (call.aborted) cancellation.abort(call.reason);
    return result.onEnd(call.onAbort(() => cancellation.abort(call.reason)));
  }
  const { signal } = call;
  const streams = signal ? streamsIn(result) : [];
  if (streams.length > 0) onAbortDuring(streams, signal!, () => cancellation.abort(signal!.reason));
}

/**
 * A run of the layers below that has a signal of its own, and can be given up. Its callbacks are
 * bound methods: as closures they made a stack of retry, breaker and timeout a fifth slower.
 */
export class Fork {
  readonly cancellation = new Cancellation();
  readonly run: Frame;
  /** Set once the caller has been answered. */
  isOver = false;
  #work: Promise<unknown> | undefined;
  #reject: (error: unknown) => void = noop;
  #stopListening = noop;

  constructor(readonly call: WaitingCall) {
    this.run = call.beginRun();
    this.run.cancellation = this.run.offered = this.cancellation;
  }

  /** Starts the work, and settles as it does, unless it is given up first. */
  start(fn: Method): Promise<unknown> {
    const { call } = this;
    const { promise, resolve, reject } = deferred();
    this.#reject = reject;
    call.pending.begin();
    if (call.abortable) this.#stopListening = call.onAbort(() => this.abort(call.reason));
    try {
      const args = argumentsUnder(call, this.cancellation);
      this.#work = Promise.resolve(carry(this.run, this.run, fn, call.self, args));
    } catch (error) {
      this.#work = Promise.reject(error);
    }
    // The promise's own `resolve` is passed. V8 can then follow it, and an error's stack trace
    // keeps the async functions that await this call.
    this.#work.then(resolve, reject);
    // The method itself may have aborted the call, before there was any work to leave running.
    if (this.isOver) this.#leave(this.#work, this.cancellation.reason);
    return promise.then(this.succeed.bind(this), this.#fail.bind(this));
  }

  /**
   * Gives the work up, unless its own member has sent COMMIT. Only the transaction then knows whether
   * the call failed, and it answers the abort at once.
   */
  abort(reason: unknown): void {
    if (this.call.mayHaveCommitted) this.cancellation.abort(reason);
    else this.giveUp(reason);
  }

  /** Rejects at once, and asks the work to stop. The work may run on all the same. */
  giveUp(reason: unknown): void {
    if (this.isOver) return;
    this.stop();
    if (this.#work) this.#leave(this.#work, reason);
    this.#reject(reason);
    this.cancellation.abort(reason);
  }

  #leave(work: Promise<unknown>, reason: unknown): void {
    this.call.leaveRunning(work, true, { frame: this.run, reason });
  }

  protected stop(): void {
    this.isOver = true;
    this.#stopListening();
  }

  protected succeed(value: unknown): unknown {
    this.stop();
    endRun(this.run, value);
    this.call.pending.end();
    linkStreams(this.call, value, this.cancellation);
    return value;
  }

  #fail(error: unknown): never {
    this.stop();
    this.run.end();
    this.call.pending.end();
    throw error;
  }
}
