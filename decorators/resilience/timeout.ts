import {
  defineDecorator,
  option,
  streamable,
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
import { TimeoutError } from "../../src/failures/decorator-errors.js";
import { emit, isListening } from "../../src/events/events.js";
import { Timer } from "../../src/core/base/time.js";
import { followCalls } from "../../src/core/call/context.js";
import { Fork } from "../../src/core/call/fork.js";
import { OpenStream } from "../../src/core/stream/open-stream.js";
import type { NeedsArgument } from "../../src/core/types/mistakes.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import { WaitingCall } from "../../src/core/call/waiting-call.js";

export interface TimeoutOptions<This = unknown> extends Switchable {
  /** On an `async *` method: the longest wait for each item after the first. Default: the duration. */
  idle?: FromInstance<Duration, This> | undefined;
  /**
   * Makes the timeout a deadline for the methods that this one calls too. It ends their waits, and
   * rolls back their transactions. It calls `followCalls()`. Default: `false`.
   */
  cascade?: boolean | undefined;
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
  cascade: option.flag,
};

/** One call under `@timeout`. */
class TimeLimit extends Fork {
  #timer: Timer | undefined;

  /** @param isFixed Whether every call has these same durations. */
  constructor(
    call: WaitingCall,
    readonly duration: number,
    readonly idle: number,
    readonly isFixed: boolean,
  ) {
    super(call);
    this.#timer = new Timer(duration, this.#expire.bind(this));
  }

  #expire(): void {
    this.abort(this.#timedOut(this.duration));
  }

  #timedOut(duration: number): TimeoutError {
    const { label } = this.call.member;
    if (isListening()) emit({ type: "timeout", label, duration });
    return new TimeoutError(label, duration);
  }

  /** Times each later wait for a stream's generator. The abort closes the stream. */
  #limitWaits(stream: OpenStream): void {
    const expire = (): void => this.cancellation.abort(this.#timedOut(this.idle));
    stream.onWait = (isWaiting) => {
      this.#timer?.cancel(this.isFixed);
      this.#timer = isWaiting ? new Timer(this.idle, expire) : undefined;
    };
  }

  override abort(reason: unknown): void {
    super.abort(reason);
    if (this.isOver) return;
    // The transaction below is to answer. This timer is for a decorator in between that hangs.
    this.#timer!.cancel(this.isFixed);
    this.#timer = new Timer(this.duration, () => this.giveUp(reason));
  }

  protected override stop(): void {
    this.#timer!.cancel(this.isFixed);
    super.stop();
  }

  protected override succeed(value: unknown): unknown {
    super.succeed(value);
    if (value instanceof OpenStream) this.#limitWaits(value);
    return value;
  }
}

function withTimeLimit(
  fn: Method,
  { duration, idle, cascade }: Checked<typeof rules, "duration">,
  member: Member,
): Method {
  const isFixed = !duration.varies && !idle?.varies;
  if (cascade) followCalls();
  return function (...args) {
    const first = duration(this);
    const later = idle?.(this) ?? first;
    const call = new WaitingCall(member, this, args);
    call.throwIfStopped();
    const limit = new TimeLimit(call, first, later, isFixed);
    if (cascade) limit.run.deadline = limit.run;
    return limit.start(fn);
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
  keepsFrame: true,
});
