import { CancelledError } from "../base/errors.js";
import { deferred, isPromise, notify } from "../base/outcome.js";
import { Timer } from "../base/time.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import type { Member } from "../types/member.js";
import type { Cancellation } from "./cancellation.js";
import { runIn } from "./context.js";
import type { Frame, LateEnd } from "./frame.js";
import { pendingWork, Wait, type PendingWork } from "./pending.js";
import { firstFrame, frameOf, placeOf, type Place } from "./place.js";
import { onSignal, signalIn } from "./signals.js";

interface Leaving {
  /** The frame that the work runs in. Default: the call's. */
  readonly frame?: Frame;
  /** Default: why the call was aborted. */
  readonly reason?: unknown;
  /** `false` hides the work from `drain()`. */
  readonly isPending?: boolean;
}

/** The part of a `Call` that waits, and then runs the method. It is cheaper, and all that `@retry` and its like need. */
export class WaitingCall {
  readonly member: Member;
  /** The call's `this`. */
  readonly self: unknown;
  readonly args: readonly unknown[];
  /** @internal The caller's signal. */
  readonly signal: AbortSignal | undefined;
  /** @internal The call's frame, if it has one yet. */
  private known: Frame | undefined;
  /** @internal */
  readonly pending: PendingWork;

  /** @internal */
  constructor(
    member: Member,
    self: unknown,
    args: readonly unknown[],
    frame?: Frame,
    pending = pendingWork(),
  ) {
    this.member = member;
    this.self = self;
    this.args = args;
    this.signal = signalIn(args);
    this.known = frame ?? frameOf(member, args);
    this.pending = pending;
  }

  /** @internal */
  get place(): Place {
    return placeOf(this.member);
  }

  /**
   * @internal A higher layer's frame, until this layer needs one of its own. A call that stands
   * alone gets one only when it asks, which saves a miss of `@memoize` a third of its time.
   */
  get frame(): Frame {
    return (this.known ??= firstFrame(this.place, this.place.depth, true));
  }

  set frame(frame: Frame) {
    this.known = frame;
  }

  /** @internal Whether no higher layer and no calling method has a frame for this call. */
  get standsAlone(): boolean {
    return this.known === undefined;
  }

  /** @internal Begins a run of the layers below. */
  beginRun(): Frame {
    const { known, place } = this;
    return known ? known.begin(place.depth) : firstFrame(place, place.depth, true).start();
  }

  /** @internal What a higher layer, or a deadline, aborts this call with. */
  get cancellation(): Cancellation | undefined {
    return this.known?.cancellation;
  }

  /** @internal */
  get abortable(): boolean {
    return this.signal !== undefined || this.cancellation !== undefined;
  }

  get aborted(): boolean {
    return this.signal?.aborted === true || this.cancellation?.aborted === true;
  }

  /** Why the call was aborted. */
  get reason(): unknown {
    return this.signal?.aborted ? this.signal.reason : this.cancellation?.reason;
  }

  /** @internal Whether a transaction below has or may have committed for this call. */
  get mayHaveCommitted(): boolean {
    return this.frame.commits > 0;
  }

  /** @internal Whether the call is that of a stream which its consumer has closed before the first item. */
  get isClosing(): boolean {
    return this.known?.opening?.closing.aborted === true;
  }

  /** @internal Throws if the call has been aborted, closed, or cancelled with all pending work. */
  throwIfStopped(): void {
    if (this.aborted) throw this.reason;
    if (this.pending.isCancelled || this.isClosing) throw this.cancelled();
  }

  /** @internal Keeps the call's rejection from being reported as unhandled if its caller ignores it. */
  allowIgnoring(): void {
    for (const { promise } of this.frame.sameCall()) if (isPromise(promise)) promise.catch(noop);
  }

  /** @internal The error with which the call is cancelled. A caller may ignore it. */
  cancelled(): CancelledError {
    this.allowIgnoring();
    return new CancelledError(this.member.label);
  }

  /** @internal Listens for the first abort, and returns the function that stops listening. */
  onAbort(listener: () => void): () => void {
    if (!this.abortable) return noop;
    const stop = (): void => {
      offSignal?.();
      offCancellation?.();
    };
    const abort = (): void => {
      stop();
      listener();
    };
    const offSignal = this.signal && onSignal(this.signal, abort);
    const offCancellation = this.cancellation?.onAbort(abort);
    return stop;
  }

  /** @internal Calls the method even if the call has been aborted, and does not count it as pending work. */
  runUnchecked(fn: Method, args: readonly unknown[] = this.args): unknown {
    return runIn(this.frame, fn, this.self, args);
  }

  /** Waits for some milliseconds. An abort ends the wait, which then rejects with the reason. */
  sleep(ms: number): Promise<void> {
    return this.wait((resolve) => {
      const timer = new Timer(ms, resolve);
      return () => timer.cancel();
    });
  }

  /**
   * Waits for anything else, such as a turn in a queue. `begin` starts the wait, and returns the
   * function that gives it up on an abort. What follows the promise runs in the caller's own
   * `AsyncLocalStorage` context, whoever ended the wait.
   */
  wait<T = void>(begin: (resolve: (value: T | PromiseLike<T>) => void) => () => void): Promise<T> {
    return new Promise((resolve, reject) => {
      this.throwIfStopped();
      let giveUp = noop;
      let wasStopped = false;
      const end = this.beginWait((reason) => {
        wasStopped = true;
        notify(giveUp, undefined);
        reject(reason);
      });
      try {
        giveUp = begin((value) => {
          end();
          resolve(value);
        });
      } catch (error) {
        end();
        throw error;
      }
      // `begin` itself may have aborted the call, before there was a way to give up.
      if (wasStopped) notify(giveUp, undefined);
    });
  }

  /** Waits for a promise, or rejects at once on an abort. The work behind the promise goes on. */
  race<T>(promise: PromiseLike<T>, onAbort: () => void = noop): Promise<T> {
    const giveUp = (): void => notify(onAbort, undefined);
    return this.raceUntil(promise, giveUp, false, (stop) => this.beginWait(stop));
  }

  /**
   * @internal Notes that work runs on although this call has ended. `drain()` waits for the work,
   * and the decorators above hear when it ends.
   *
   * @param isMethod Whether the work is a run of the method, so that its value is a result.
   */
  leaveRunning(work: Promise<unknown>, isMethod: boolean, leaving: Leaving = {}): void {
    const { frame = this.frame, reason = this.reason, isPending = true } = leaving;
    if (isPending) this.pending.begin();
    const endInFrames = frame.holdForLateWork({ member: this.member, reason });
    const end = (late: LateEnd): void => {
      endInFrames(late);
      if (isPending) this.pending.end();
    };
    work.then(
      (result) => end(isMethod ? { result } : {}),
      (error: unknown) => end(isMethod ? { error } : {}),
    );
  }

  /** @internal Notes a wait, and returns the function that ends it. An abort, a close or a cancellation calls `onStop`. */
  private beginWait(onStop: (reason: unknown) => void): () => void {
    const end = (): void => {
      stopListening();
      stopWatchingClose?.();
      this.pending.remove(wait);
    };
    const stop = (): void => {
      end();
      onStop(this.aborted ? this.reason : this.cancelled());
    };
    const wait = this.pending.add(new Wait(stop));
    const stopListening = this.onAbort(stop);
    const stopWatchingClose = this.frame.opening?.closing.onAbort(stop);
    return end;
  }

  /** @internal */
  protected raceUntil<T>(
    promise: PromiseLike<T>,
    onAbort: () => unknown,
    isMethod: boolean,
    listen: (stop: (reason: unknown) => void) => () => void,
  ): Promise<T> {
    const work = Promise.resolve(promise);
    const first = deferred<T>();
    // `resolve` is the promise's only reaction. V8 can then follow it, and an error's stack trace
    // keeps the async functions that await this call.
    work.then(first.resolve, first.reject);
    const stop = (reason: unknown): void => {
      if (onAbort() === true) return;
      this.leaveRunning(work, isMethod, { reason });
      first.reject(reason);
    };
    if (!this.aborted) return first.promise.finally(listen(stop));
    stop(this.reason);
    return first.promise;
  }
}
