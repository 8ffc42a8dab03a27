import { deferred, promiseOf } from "../base/outcome.js";
import { streamsIn } from "../base/streams.js";
import { Timer } from "../base/time.js";
import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";
import { layerBehind } from "../define/layer.js";
import type { Member } from "../define/member.js";
import { Cancellation, currentCancellation, runUnder } from "./cancellation.js";
import { onAbortDuring, onSignal, replaceSignal, signalIn } from "./signals.js";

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
export class Call {
  readonly member: Member;
  /** The call's `this`. */
  readonly self: unknown;
  readonly args: readonly unknown[];
  /** @internal The caller's signal. */
  readonly signal: AbortSignal | undefined;
  /** @internal The cancellation that a decorator higher in the same stack runs this call under. */
  readonly cancellation: Cancellation | undefined;

  /** @internal */
  constructor(
    member: Member,
    self: unknown,
    args: readonly unknown[],
    ambient: Cancellation | undefined,
  ) {
    this.member = member;
    this.self = self;
    this.args = args;
    this.signal = signalIn(args);
    // A @timeout on another method does not abort this call. That method may have started the
    // call without waiting for it, as with a debounced save.
    this.cancellation =
      ambient && ambient.origin === layerBehind(member).origin ? ambient : undefined;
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

  /** @internal */
  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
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

  /**
   * Calls the method at any later time, still under the `@timeout` above. If the call has been
   * aborted by then, it throws the reason instead.
   */
  run(fn: Method, args: readonly unknown[] = this.args): unknown {
    this.throwIfAborted();
    return this.invoke(fn, args);
  }

  /** @internal Calls the method even if the call has been aborted. */
  invoke(fn: Method, args: readonly unknown[] = this.args): unknown {
    return runUnder(this.cancellation, fn, this.self, args);
  }

  /** @internal Calls the method under another cancellation, whose signal replaces the caller's. */
  invokeUnder(cancellation: Cancellation, fn: Method): unknown {
    const { signal, self, args } = this;
    cancellation.origin = layerBehind(this.member).origin;
    const passed = signal ? replaceSignal(args, signal, cancellation.signal) : args;
    return runUnder(cancellation, fn, self, passed);
  }

  /**
   * Calls the method with a signal of its own, which it gets in place of the caller's and from
   * `callSignal()`. That signal aborts when this call does, or on `abort()` while the run has not
   * settled. `result` then rejects at once, whether or not the method heeds its signal.
   */
  fork(fn: Method): { readonly result: Promise<unknown>; abort(reason?: unknown): void } {
    const cancellation = new Cancellation();
    const { promise, resolve, reject } = deferred();
    let running = !this.aborted;
    const abort = (reason: unknown): void => {
      reject(reason);
      cancellation.abort(reason);
    };
    const stop = this.onAbort(() => abort(this.reason));
    const result = promise
      .finally(() => {
        running = false;
        stop();
      })
      .then((value) => {
        this.linkStreams(value, cancellation);
        return value;
      });
    if (running) promiseOf(() => this.invokeUnder(cancellation, fn)).then(resolve, reject);
    else reject(this.reason);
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
      this.throwIfAborted();
      const stop = this.onAbort(() => {
        giveUp();
        reject(this.reason);
      });
      const giveUp = begin((value) => {
        stop();
        resolve(value);
      });
    });
  }

  /** Waits for a promise, or rejects at once on an abort. The work behind the promise goes on. */
  race<T>(promise: PromiseLike<T>, onAbort: () => void = noop): Promise<T> {
    if (!this.abortable) return Promise.resolve(promise);
    const first = deferred<T>();
    // `resolve` is the promise's only reaction. V8 can then follow it, and an error's stack trace
    // keeps the async functions that await this call.
    Promise.resolve(promise).then(first.resolve, first.reject);
    const abort = (): void => {
      onAbort();
      first.reject(this.reason);
    };
    if (!this.aborted) return first.promise.finally(this.onAbort(abort));
    abort();
    return first.promise;
  }

  /** @internal Passes the caller's abort on to a stream that a run under `cancellation` returned. */
  linkStreams(result: unknown, cancellation: Cancellation): void {
    const { signal } = this;
    const streams = signal ? streamsIn(result) : [];
    if (streams.length > 0)
      onAbortDuring(streams, signal!, () => cancellation.abort(signal!.reason));
  }

  /** @internal The same call without its arguments, for a long wait that must not keep them alive. */
  withoutArguments(): Call {
    return new Call(this.member, this.self, [this.signal], this.cancellation);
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
  return new Call(member, self, args, currentCancellation());
}
