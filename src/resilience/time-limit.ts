import { TimeoutError } from "../core/base/errors.js";
import { emit, isListening } from "../core/base/events.js";
import { Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { Cancellation } from "../core/call/cancellation.js";
import { warnIfObservable } from "../core/log/warnings.js";

/**
 * One call under `@timeout`. Its callbacks are bound methods: as closures they made a stack of
 * retry, breaker and timeout a fifth slower.
 */
export class TimeLimit {
  readonly #cancellation = new Cancellation();
  #resolve: (value: unknown) => void = noop;
  #reject: (error: unknown) => void = noop;
  #timer: Timer | undefined;
  #stopListening = noop;

  constructor(
    readonly call: Call,
    readonly duration: number,
    /** Whether every call has this same duration. */
    readonly isFixed: boolean,
  ) {}

  run(fn: Method): Promise<unknown> {
    const { call } = this;
    call.throwIfAborted();
    const outcome = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if (call.abortable) this.#stopListening = call.onAbort(this.#abortByCaller.bind(this));
    this.#timer = new Timer(this.duration, this.#expire.bind(this));
    try {
      // The promise's own `resolve` is passed. V8 can then follow it, and an error's stack trace keeps the
      // async functions that await this call.
      Promise.resolve(call.invokeUnder(this.#cancellation, fn)).then(this.#resolve, this.#reject);
    } catch (error) {
      this.#reject(error);
    }
    return outcome.then(this.#succeed.bind(this), this.#fail.bind(this));
  }

  #end(): void {
    this.#timer?.cancel(this.isFixed);
    this.#stopListening();
  }

  #succeed(value: unknown): unknown {
    this.#end();
    warnIfObservable(this.call.member, value);
    this.call.linkStreams(value, this.#cancellation);
    return value;
  }

  #fail(error: unknown): never {
    this.#end();
    throw error;
  }

  #abort(reason: unknown): void {
    this.#end();
    this.#reject(reason);
    this.#cancellation.abort(reason);
  }

  #abortByCaller(): void {
    this.#abort(this.call.reason);
  }

  #expire(): void {
    const { duration } = this;
    const { label } = this.call.member;
    if (isListening()) emit({ type: "timeout", label, duration });
    this.#abort(new TimeoutError(label, duration));
  }
}
