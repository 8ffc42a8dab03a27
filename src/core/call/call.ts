import { isPromise, notify, promiseOf } from "../base/outcome.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { lazyStream } from "../stream/lazy-stream.js";
import { endRun } from "../stream/open-stream.js";
import type { Member } from "../types/member.js";
import { context, startRun } from "./context.js";
import { Fork } from "./fork.js";
import type { Frame, LateEnd } from "./frame.js";
import { countResult } from "./unwatched.js";
import { WaitingCall } from "./waiting-call.js";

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
  #hasOwnFrame = false;
  /** Runs that are listened to only once somebody asks, for the reason that `countResult` gives. */
  #unwatched: [Frame, Promise<unknown>][] | undefined;

  /**
   * Calls the method at any later time, still under the `@timeout` above. If the call has been
   * aborted by then, it throws the reason instead.
   */
  run(fn: Method, args: readonly unknown[] = this.args): unknown {
    this.throwIfStopped();
    return this.runWatched(fn, args);
  }

  /** @internal Does what `run` does, even if the call has been aborted. */
  runWatched(fn: Method, args: readonly unknown[] = this.args): unknown {
    this.ownFrame();
    const run = this.beginRun();
    const result = startRun(run, fn, this.self, args);
    if (!isPromise(result)) return result;
    if (this.member.async) return this.pending.count(result, (_, outcome) => endRun(run, outcome));
    (this.#unwatched ??= []).push([run, result]);
    // A run that is carried has to close, or a job that schedules itself would keep every earlier run.
    if (context.storage) this.#watchRuns();
    return countResult(result, false);
  }

  #watchRuns(): void {
    for (const [run, result] of this.#unwatched?.splice(0) ?? []) {
      const end = (): void => run.end();
      result.then(end, end);
    }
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
    this.#watchRuns();
    return this.ownFrame().whenIdle();
  }

  /** Hears each time that such work ends after a timeout or an abort had left it running. */
  onLateEnd(listener: (late: LateEnd) => void): void {
    const hear = (late: LateEnd): unknown => this.pending.count(listener(late));
    this.ownFrame()
      .extended()
      .onLateEnd.push((late) => notify(hear as Method, undefined, late));
  }

  /** @internal Whether a timeout or an abort of this member has left work running, which may have ended since. */
  get hasLeftWork(): boolean {
    return this.#hasOwnFrame && this.frame.extras?.hasLateRun === true;
  }

  /** @internal A frame that waits for the work of this layer alone. */
  ownFrame(): Frame {
    if (!this.#hasOwnFrame) this.frame = this.frame.below(this.place.depth);
    this.#hasOwnFrame = true;
    return this.frame;
  }

  /**
   * Calls the method with a signal of its own, which it gets in place of the caller's and from
   * `callSignal()`. That signal aborts when this call does, or on `abort()` while the run has not
   * settled. `result` then rejects at once, whether or not the method heeds its signal.
   */
  fork(fn: Method): { readonly result: Promise<unknown>; abort(reason?: unknown): void } {
    this.ownFrame();
    let fork: Fork | undefined;
    const result = promiseOf(() => {
      this.throwIfStopped();
      return (fork = new Fork(this)).start(fn);
    });
    return {
      result,
      abort(reason = new DOMException("The run was aborted", "AbortError")): void {
        if (!fork || fork.isOver) return;
        // Whoever aborts a run expects it to fail, so that is not an unhandled rejection.
        result.catch(noop);
        fork.giveUp(reason);
      },
    };
  }

  /** @internal The same call without its arguments, for a long wait that must not keep them alive. */
  withoutArguments(): Call {
    return new Call(this.member, this.self, [this.signal], this.frame, this.pending);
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
