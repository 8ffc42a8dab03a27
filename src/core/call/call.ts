import { deferred, isPromise, notify, promiseOf, settled, type Deferred } from "../base/outcome.js";
import { streamsIn } from "../base/streams.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { layerBehind } from "../define/layer.js";
import type { Member } from "../define/member.js";
import { withAmbient } from "../work/ambient.js";
import type { LateEnd, WorkWatcher } from "../work/caller.js";
import { Cancellation } from "../work/cancellation.js";
import { countResult } from "../work/unheard.js";
import { OpenStream } from "../stream/open-stream.js";
import { onAbortDuring, replaceSignal } from "./signals.js";
import { lazyStream } from "../stream/streamable.js";
import { callerBelow, WaitingCall } from "./waiting-call.js";

/** Calls a listener at once, or for a stream when that has ended. */
function atEndOf(outcome: unknown, listener: () => void): void {
  if (outcome instanceof OpenStream) outcome.onEnd(listener);
  else listener();
}

/** The work that one call has started in the layers below it. */
class WorkBelow implements WorkWatcher {
  readonly listeners: ((late: LateEnd) => void)[] = [];
  /** Whether any of the work has outlived its call. */
  hasRunOn = false;
  /** Runs that are listened to only once somebody asks, for the reason that `countResult` gives. */
  readonly unheard: Promise<unknown>[] = [];
  #running = 0;
  #idle: Deferred<void> | undefined;

  begin(isLate = false): void {
    this.hasRunOn ||= isLate;
    this.#running++;
  }

  end(late?: LateEnd): void {
    if (late) for (const listener of this.listeners) notify(listener as Method, undefined, late);
    if (--this.#running > 0) return;
    this.#idle?.resolve();
    this.#idle = undefined;
  }

  ended(): Promise<void> {
    for (const run of this.unheard.splice(0)) {
      this.begin();
      void settled(run).then(() => this.end());
    }
    return this.#running > 0 ? (this.#idle ??= deferred()).promise : Promise.resolve();
  }
}

/**
 * One call to a decorated method. It is aborted by the caller's signal, or by a `@timeout` above
 * the decorator that holds it.
 *
 * @example
 * import type { Call } from "wrapkit/authoring";
 *
 * const later = async (call: Call, fn: Method) => {
 *   await call.sleep(100);
 *   return call.run(fn);
 * };
 */
export class Call extends WaitingCall {
  #work: WorkBelow | undefined;

  /**
   * Calls the method at any later time, still under the `@timeout` above. If the call has been
   * aborted by then, it throws the reason instead.
   */
  run(fn: Method, args: readonly unknown[] = this.args): unknown {
    this.throwIfStopped();
    const work = this.#watchWork();
    const result = this.runUnchecked(fn, args);
    if (!isPromise(result)) return result;
    if (!this.member.async) {
      work.unheard.push(result);
      return countResult(result, false);
    }
    work.begin();
    return this.pending.count(result, (_, outcome) => atEndOf(outcome, () => work.end()));
  }

  /**
   * Waits for a promise as `race` does, and gives a promise of what `next` then returns. Where `fn`
   * returns an async generator, it gives one too, which waits on its first `next()`.
   */
  after<T>(promise: PromiseLike<T>, next: (value: T) => unknown): unknown {
    const go = (): unknown => this.race(promise).then(next);
    if (this.member.async || !this.member.stream) return go();
    // The failure belongs to the first `next()`, which may come late or never.
    promise.then(undefined, noop);
    return lazyStream(this, go);
  }

  /**
   * @internal Waits as `race` does, but the wait is no pending work. It costs nothing if nothing can abort the call.
   *
   * @param onAbort Gives `true` if the call is to go on waiting.
   */
  raceAbort<T>(
    promise: PromiseLike<T>,
    onAbort: () => unknown = noop,
    isMethod = false,
  ): Promise<T> {
    if (!this.abortable) return Promise.resolve(promise);
    return this.raceUntil(promise, onAbort, isMethod, (stop) =>
      this.onAbort(() => stop(this.reason)),
    );
  }

  /**
   * Resolves once all the work that `run` and `fork` have started has really ended. After a
   * `@timeout` below, or an abort, that can be long after their promises have settled. It never rejects.
   */
  workEnded(): Promise<void> {
    return this.#watchWork().ended();
  }

  /** Hears each time that such work ends after a timeout or an abort had left it running. */
  onLateEnd(listener: (late: LateEnd) => void): void {
    this.#watchWork().listeners.push((late) => this.pending.count(listener(late)));
  }

  /** @internal Whether a timeout or an abort below has left work running, which may have ended since. */
  get hasLeftWork(): boolean {
    return this.#work?.hasRunOn === true;
  }

  #watchWork(): WorkBelow {
    if (!this.#work) {
      this.#work = new WorkBelow();
      this.caller = callerBelow(this.caller, this.member, this.#work);
    }
    return this.#work;
  }

  /** @internal Calls the method under another cancellation, whose signal replaces the caller's. */
  runCancellable(cancellation: Cancellation, fn: Method, caller = this.caller): unknown {
    const { signal, self, args } = this;
    cancellation.origin = layerBehind(this.member).origin;
    const passed = signal ? replaceSignal(args, signal, cancellation.signal) : args;
    return withAmbient(cancellation, caller, fn, self, passed);
  }

  /**
   * Calls the method with a signal of its own, which it gets in place of the caller's and from
   * `callSignal()`. That signal aborts when this call does, or on `abort()` while the run has not
   * settled. `result` then rejects at once, whether or not the method heeds its signal.
   */
  fork(fn: Method): { readonly result: Promise<unknown>; abort(reason?: unknown): void } {
    const cancellation = new Cancellation();
    const work = this.#watchWork();
    const { promise, resolve, reject } = deferred();
    let running: Promise<unknown> | undefined;
    const abort = (reason: unknown): void => {
      if (running) this.leaveRunning(running, true);
      running = undefined;
      reject(reason);
      cancellation.abort(reason);
    };
    const stop = this.onAbort(() => {
      // Only the transaction below knows whether the run failed, and it answers the abort at once.
      if (this.mayHaveCommitted) cancellation.abort(this.reason);
      else abort(this.reason);
    });
    work.begin();
    const result = this.pending
      .count(promise, (_, outcome) => {
        running = undefined;
        stop();
        atEndOf(outcome, () => work.end());
      })
      .then((value) => {
        this.linkStreams(value, cancellation);
        return value;
      });
    running = promiseOf(() => {
      this.throwIfStopped();
      return this.runCancellable(cancellation, fn);
    });
    running.then(resolve, reject);
    // The method itself may have aborted the call, before there was a run to leave behind.
    if (cancellation.aborted) abort(this.reason);
    return {
      result,
      abort(reason = new DOMException("The run was aborted", "AbortError")): void {
        if (!running) return;
        // Whoever aborts a run expects it to fail, so that is not an unhandled rejection.
        result.catch(noop);
        abort(reason);
      },
    };
  }

  /** @internal Passes the caller's abort on to a stream that a run under `cancellation` returned. */
  linkStreams(result: unknown, cancellation: Cancellation): void {
    if (result instanceof OpenStream) {
      if (this.aborted) cancellation.abort(this.reason);
      return result.onEnd(this.onAbort(() => cancellation.abort(this.reason)));
    }
    const { signal } = this;
    const streams = signal ? streamsIn(result) : [];
    if (streams.length > 0)
      onAbortDuring(streams, signal!, () => cancellation.abort(signal!.reason));
  }

  /** @internal The same call without its arguments, for a long wait that must not keep them alive. */
  withoutArguments(): Call {
    return new Call(this.member, this.self, [this.signal], this);
  }
}

/**
 * The call that a wrapper is handling. Ask for it before the wrapper's first `await`.
 *
 * @example
 * import { currentCall } from "wrapkit/authoring";
 *
 * const delayed = defineDecorator("delayed", (fn, options, member) =>
 *   async function (...args) {
 *     const call = currentCall(member, this, args);
 *     await call.sleep(100);
 *     return call.run(fn);
 *   },
 * );
 */
export function currentCall(member: Member, self: unknown, args: readonly unknown[]): Call {
  return new Call(member, self, args);
}
