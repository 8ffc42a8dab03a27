import {
  currentCall,
  defineDecorator,
  option,
  streamable,
  type Call,
  type Callbacks,
  type Checked,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { TimeoutError } from "../../src/core/base/errors.js";
import { emit, isListening } from "../../src/core/base/events.js";
import { deferred } from "../../src/core/base/outcome.js";
import { Timer } from "../../src/core/base/time.js";
import { noop } from "../../src/core/base/values.js";
import { OpenStream } from "../../src/core/stream/open-stream.js";
import type { NeedsArgument } from "../../src/core/types/mistakes.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import { Cancellation } from "../../src/core/work/cancellation.js";

export interface TimeoutOptions<This = unknown> extends Switchable {
  /** On an `async *` method: the longest wait for each item after the first. Default: the duration. */
  idle?: FromInstance<Duration, This> | undefined;
}

type Reading<At, This> = unknown extends This ? never : Callbacks<At, This, unknown[]>;

export type Timeout = NeedsArgument<"@timeout needs a duration, as in @timeout(2000)"> &
  (<At extends Where, This>(
    duration: FromInstance<Duration, ThisAt<At, This>>,
    options?: TimeoutOptions<ThisAt<At, This>>,
  ) => Decorator<never, PromiseLike<unknown>, Reading<At, This>, At, "streams">);

const rules = {
  duration: option.fromInstance(option.positiveDuration),
  idle: option.fromInstance(option.positiveDuration),
};

/**
 * One call under `@timeout`. Its callbacks are bound methods: as closures they made a stack of
 * retry, breaker and timeout a fifth slower.
 */
class TimeLimit {
  readonly #cancellation = new Cancellation();
  /** The run of the method, once it has returned its promise. */
  #work: Promise<unknown> | undefined;
  #reject: (error: unknown) => void = noop;
  #timer: Timer | undefined;
  #stopListening = noop;

  /** @param isFixed Whether every call has these same durations. */
  constructor(
    readonly call: Call,
    readonly duration: number,
    readonly idle: number,
    readonly isFixed: boolean,
  ) {}

  /** Starts the work, and settles as it does, unless the time or the caller's abort comes first. */
  run(fn: Method): Promise<unknown> {
    const { call } = this;
    call.throwIfStopped();
    const { promise, resolve, reject } = deferred();
    this.#reject = reject;
    this.#timer = new Timer(this.duration, this.#expire.bind(this));
    call.pending.begin();
    try {
      this.#work = Promise.resolve(call.runCancellable(this.#cancellation, fn));
    } catch (error) {
      this.#work = Promise.reject(error);
    }
    // The promise's own `resolve` is passed. V8 can then follow it, and an error's stack trace
    // keeps the async functions that await this call.
    this.#work.then(resolve, reject);
    // The method may itself have aborted the call, or have advanced fake timers past the limit.
    if (this.#cancellation.aborted) call.leaveRunning(this.#work, true);
    else if (call.aborted) this.#abortByCaller();
    else if (call.abortable) this.#stopListening = call.onAbort(this.#abortByCaller.bind(this));
    return promise.then(this.#succeed.bind(this), this.#fail.bind(this));
  }

  #expire(): void {
    this.#abort(this.#timedOut(this.duration));
  }

  #timedOut(duration: number): TimeoutError {
    const { label } = this.call.member;
    if (isListening()) emit({ type: "timeout", label, duration });
    return new TimeoutError(label, duration);
  }

  /** Times each later wait for a stream's generator. The abort closes the stream. */
  #limitWaits(stream: OpenStream): void {
    const expire = (): void => this.#cancellation.abort(this.#timedOut(this.idle));
    stream.onWait = (isWaiting) => {
      this.#timer?.cancel(this.isFixed);
      this.#timer = isWaiting ? new Timer(this.idle, expire) : undefined;
    };
  }

  #abortByCaller(): void {
    this.#abort(this.call.reason);
  }

  /** Ends the call, and asks the work to stop. The work may run on all the same. */
  #abort(reason: unknown): void {
    this.#stopWatching();
    if (this.call.mayHaveCommitted && !this.#cancellation.aborted) {
      // Only the transaction below knows whether the call failed, and it answers the abort at once.
      // The timer is for a decorator in between that hangs.
      this.#timer = new Timer(this.duration, () => this.#abort(reason));
    } else {
      if (this.#work) this.call.leaveRunning(this.#work, true);
      this.#reject(reason);
    }
    this.#cancellation.abort(reason);
  }

  #succeed(value: unknown): unknown {
    this.#stopWatching();
    this.call.pending.end();
    this.call.linkStreams(value, this.#cancellation);
    if (value instanceof OpenStream) this.#limitWaits(value);
    return value;
  }

  #fail(error: unknown): never {
    this.#stopWatching();
    this.call.pending.end();
    throw error;
  }

  #stopWatching(): void {
    this.#timer!.cancel(this.isFixed);
    this.#stopListening();
  }
}

function withTimeLimit(
  fn: Method,
  { duration, idle }: Checked<typeof rules, "duration">,
  member: Member,
): Method {
  const isFixed = !duration.varies && !idle?.varies;
  return function (...args) {
    const first = duration(this);
    return new TimeLimit(
      currentCall(member, this, args),
      first,
      idle?.(this) ?? first,
      isFixed,
    ).run(fn);
  };
}

/**
 * Rejects with `TimeoutError` when a call takes too long, and aborts its work: through the signal
 * that the caller passed, or else through `callSignal()`. On an `async *` method it limits the wait
 * for each item.
 *
 * @example
 * class Feed {
 *   @timeout("2s")
 *   async load(url: string, signal = callSignal() ?? null) {
 *     return fetch(url, { signal });
 *   }
 * }
 */
export const timeout: Timeout = defineDecorator("timeout", streamable(withTimeLimit), {
  rules,
  argument: "duration",
  required: ["duration"],
  on: ["method"],
  asyncOnly: true,
  refuses: ["TIMEOUT"],
  waits: false,
  checkResult: warnIfLazy,
});
