import type { Caller } from "../core/call/call.js";
import { Cancellation } from "../core/call/cancellation.js";
import { TimeoutError } from "../core/base/errors.js";
import { emit, isListening } from "../core/base/events.js";
import { callUnder } from "../core/call/shared-run.js";
import { Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";

/** One call against the clock. Its methods are bound, which is cheaper than making closures. */
export class Deadline {
  readonly #cancellation = new Cancellation();
  #resolve: (value: unknown) => void = noop;
  #reject: (error: unknown) => void = noop;
  #timer: Timer | undefined;
  #stopListening = noop;

  constructor(
    readonly caller: Caller,
    readonly duration: number,
  ) {}

  run(fn: Method): Promise<unknown> {
    const { caller } = this;
    caller.throwIfAborted();
    const outcome = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if (caller.abortable) this.#stopListening = caller.onAbort(this.#abortByCaller.bind(this));
    this.#timer = new Timer(this.duration, this.#expire.bind(this));
    try {
      Promise.resolve(callUnder(this.#cancellation, fn, caller)).then(
        this.#succeed.bind(this),
        this.#fail.bind(this),
      );
    } catch (error) {
      this.#fail(error);
    }
    return outcome;
  }

  #end(): void {
    this.#timer?.cancel();
    this.#stopListening();
  }

  #succeed(value: unknown): void {
    this.#end();
    this.#resolve(value);
  }

  #fail(error: unknown): void {
    this.#end();
    this.#reject(error);
  }

  #abort(reason: unknown): void {
    this.#fail(reason);
    this.#cancellation.abort(reason);
  }

  #abortByCaller(): void {
    this.#abort(this.caller.reason);
  }

  #expire(): void {
    const { duration } = this;
    const { label } = this.caller.member;
    if (isListening()) emit({ type: "timeout", label, duration });
    this.#abort(new TimeoutError(label, duration));
  }
}
