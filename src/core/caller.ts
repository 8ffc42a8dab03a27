import { callWithin, currentDeadline } from "./cancellation.js";
import type { Cancellation } from "./cancellation.js";
import { stackOf } from "./member.js";
import type { BareMember } from "./member.js";
import { onSignal, signalIn } from "./signals.js";
import { Timer } from "./time.js";
import type { Method } from "./types.js";
import { noop } from "./values.js";

/** One call, with the two things that can abort it: its signal, and a `@timeout` around it. */
export class Caller {
  readonly signal: AbortSignal | undefined;
  readonly deadline: Cancellation | undefined;

  /** @param ambient The current deadline as the call began. */
  constructor(
    readonly member: BareMember,
    readonly self: unknown,
    readonly args: readonly unknown[],
    ambient: Cancellation | undefined,
  ) {
    this.signal = signalIn(args);
    // Another member's deadline is not this call's, which that member may never wait for.
    this.deadline = ambient && ambient.stack === stackOf(member) ? ambient : undefined;
  }

  /** The call that is being made now. */
  static of(member: BareMember, self: unknown, args: readonly unknown[]): Caller {
    return new Caller(member, self, args, currentDeadline());
  }

  get abortable(): boolean {
    return this.signal !== undefined || this.deadline !== undefined;
  }

  get aborted(): boolean {
    return this.signal?.aborted === true || this.deadline?.aborted === true;
  }

  get reason(): unknown {
    return this.signal?.aborted ? this.signal.reason : this.deadline?.reason;
  }

  /** Makes the call, however late, as if it were made now by the caller. */
  call(fn: Method): unknown {
    return callWithin(this.deadline, fn, this.self, this.args);
  }

  /** Makes the call once `ready` has resolved, unless the caller aborts first. */
  callAfter(ready: PromiseLike<unknown>, fn: Method): Promise<unknown> {
    return this.race(ready).then(() => this.resume(fn));
  }

  /** Makes the call after a wait. An abort may have come in the moment since the wait ended. */
  resume(fn: Method): unknown {
    this.throwIfAborted();
    return this.call(fn);
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  /** Listens for the first abort, and returns the function that stops listening. */
  onAbort(listener: () => void): () => void {
    if (!this.abortable) return noop;
    const stop = (): void => {
      offSignal?.();
      offDeadline?.();
    };
    const abort = (): void => {
      stop();
      listener();
    };
    const offSignal = this.signal && onSignal(this.signal, abort);
    const offDeadline = this.deadline?.onAbort(abort);
    return stop;
  }

  /**
   * A wait that an abort ends at once. What follows the promise runs in the caller's own
   * `AsyncLocalStorage` context, whoever ended the wait.
   *
   * @param begin Starts the wait, and returns the function that gives it up.
   */
  wait<T>(
    begin: (resolve: (value: T) => void, reject: (error: unknown) => void) => () => void,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      this.throwIfAborted();
      const stop = this.onAbort(() => {
        giveUp();
        reject(this.reason);
      });
      const giveUp = begin(
        (value) => {
          stop();
          resolve(value);
        },
        (error) => {
          stop();
          reject(error);
        },
      );
    });
  }

  /** Waits for a promise, whose work goes on if the caller aborts. */
  race<T>(promise: PromiseLike<T>): Promise<T> {
    const adopted = Promise.resolve(promise);
    if (!this.abortable) return adopted;
    adopted.then(undefined, noop);
    return this.wait((resolve, reject) => {
      adopted.then(resolve, reject);
      return noop;
    });
  }

  sleep(ms: number): Promise<void> {
    return this.wait<void>((resolve) => {
      const timer = new Timer(ms, resolve);
      return () => timer.cancel();
    });
  }
}
