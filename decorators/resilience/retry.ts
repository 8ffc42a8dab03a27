import { Caller } from "../../src/core/call/call.js";
import { currentDeadline } from "../../src/core/call/cancellation.js";
import type { Cancellation } from "../../src/core/call/cancellation.js";
import type {
  Applicable,
  Async,
  Decorator,
  Selectable,
  Switchable,
} from "../../src/core/define/decorator-types.js";
import { defineStateless } from "../../src/core/define/site-decorator.js";
import type { BareMember } from "../../src/core/define/member.js";
import { isThenable } from "../../src/core/base/outcome.js";
import { callback, duration, numberRule, oneOf, wholeNumber } from "../../src/core/base/rules.js";
import type { Callbacks, ResultAt, ThisAt, Where } from "../../src/core/define/site-types.js";
import { now } from "../../src/core/base/time.js";
import type { Duration, Method } from "../../src/core/base/types.js";
import { isFunction } from "../../src/core/base/values.js";
import { retryAfter } from "../../src/resilience/retry-loop.js";
import type { Attempt, RetryPolicy } from "../../src/resilience/retry-loop.js";

/**
 * The options of {@link retry}.
 *
 * @example
 * const patient: RetryOptions = { attempts: 10, delay: "1s", maxDelay: "1m" };
 */
export interface RetryOptions<This = unknown, Result = unknown> extends Switchable, Selectable {
  /** Counting the first call. Default: 3. */
  attempts?: number | undefined;
  /**
   * The first wait, or a function that gives each one exactly. Setting it makes the decorator
   * async-only. Default: 100 ms.
   */
  delay?: Duration | ((this: This, attempt: number, error: unknown) => Duration) | undefined;
  /** What each wait is multiplied by. Default: 2. */
  factor?: number | undefined;
  /** The longest wait. If an error asks for a longer one, it is rethrown. Default: 30 s. */
  maxDelay?: Duration | undefined;
  /** `"full"` waits a random part of each delay. Default: `"full"`, unless `delay` is a function. */
  jitter?: "full" | "none" | undefined;
  /** No attempt starts later than this after the first. Default: no limit. */
  within?: Duration | undefined;
  /** Whether to retry an error. Default: all but a caller's fault and `CircuitOpenError`. */
  when?: ((this: This, error: unknown, attempt: number) => boolean) | undefined;
  /** Whether a result is good enough. When attempts run out, the last result is returned. */
  until?: ((this: This, result: Result) => boolean) | undefined;
  /** Hears of each failed attempt that another will follow, `delay` milliseconds later. */
  onRetry?:
    | ((this: This, retry: { error: unknown; attempt: number; delay: number }) => unknown)
    | undefined;
}

export type Retry = Applicable<"class"> &
  (<At extends Where, This, Result, Given extends keyof RetryOptions = never>(
    options?: RetryOptions<ThisAt<At, This>, ResultAt<At, Result>> & { [Name in Given]?: unknown },
  ) => Decorator<
    "class",
    "delay" extends Given ? Async : unknown,
    Callbacks<At, This, unknown[], Result>,
    At
  >);

function withRetries(fn: Method, policy: RetryPolicy, member: BareMember): Method {
  const { within, until } = policy;
  function goOn(
    this: unknown,
    deadline: Cancellation | undefined,
    start: number,
    first: Attempt,
    ...argsAndOutcome: unknown[]
  ): unknown {
    const outcome = argsAndOutcome.pop();
    return retryAfter(
      first,
      outcome,
      fn,
      policy,
      new Caller(member, this, argsAndOutcome, deadline),
      start,
    );
  }

  // Nothing is set up until the first attempt has failed. Binding the arguments one by one is
  // cheaper than a closure, or than keeping their array.
  return function (...args) {
    const deadline = currentDeadline();
    const start = within === undefined ? 0 : now();
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return goOn.call(this, deadline, start, "threw", ...args, error);
    }
    if (!isThenable(result)) {
      return until ? goOn.call(this, deadline, start, "returned", ...args, result) : result;
    }
    return Promise.resolve(result).then(
      until && goOn.bind(this, deadline, start, "resolved" as const, ...args),
      goOn.bind(this, deadline, start, "rejected" as const, ...args),
    );
  };
}

/**
 * Calls a method again when it fails, and in the end rethrows the last error. It backs off after
 * a rejection, honours `Retry-After`, and retries a sync throw at once.
 *
 * @example
 * class Prices {
 *   @retry({ attempts: 5, delay: "200ms" }) async latest() {}
 * }
 */
export const retry: Retry = defineStateless("retry", withRetries, {
  rules: {
    attempts: wholeNumber(1),
    delay: (value) => (isFunction(value) ? value : duration(value)),
    factor: numberRule("a number from 1", (n) => n >= 1),
    maxDelay: duration,
    jitter: oneOf("full", "none"),
    within: duration,
    when: callback,
    until: callback,
    onRetry: callback,
  },
  aliases: { retries: "attempts", maxRetries: "attempts", maxAttempts: "attempts" },
  on: ["method", "class"],
  asyncOnly: ({ delay }) => delay !== undefined,
});
