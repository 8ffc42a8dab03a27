import { readOption } from "../core/base/options.js";
import type { Outcome } from "../core/base/outcome.js";
import {
  callback,
  duration,
  flag,
  fromInstance,
  numberRule,
  oneOf,
  syncCallback,
  wholeNumber,
} from "../core/base/rules.js";
import type { Duration, Form, FromInstance, Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import type { Selectable, Switchable } from "../core/types/decorator.js";

/**
 * The options of `@retry`.
 *
 * @example
 * const patient: RetryOptions = { attempts: 10, delay: "1s", maxDelay: "1m" };
 */
export interface RetryOptions<This = unknown, Result = unknown, In extends Form = "literal">
  extends Switchable, Selectable {
  /** Counting the first call. Default: 3. */
  attempts?: FromInstance<number, This, In> | undefined;
  /**
   * The first wait, or a function that gives each one exactly. Setting it makes the decorator
   * async-only. Default: 100 ms.
   */
  delay?:
    | Duration
    | ((this: This, attempt: number, error: unknown, result?: Result) => Duration)
    | undefined;
  /** What each wait is multiplied by. Default: 2. */
  factor?: FromInstance<number, This, In> | undefined;
  /** The longest wait. If an error asks for a longer one, it is rethrown. Default: 30 s. */
  maxDelay?: FromInstance<Duration, This, In> | undefined;
  /** `"full"` waits a random part of each delay. Default: `"full"`, unless `delay` is a function. */
  jitter?: "full" | "none" | undefined;
  /** No attempt starts later than this after the first. Default: no limit. */
  within?: FromInstance<Duration, This, In> | undefined;
  /** Whether to retry an error. Default: all but a caller's fault and `CircuitOpenError`. */
  when?: ((this: This, error: unknown, attempt: number) => boolean) | undefined;
  /** Whether a result is good enough. When attempts run out, the last result is returned. */
  until?: ((this: This, result: Result) => boolean) | undefined;
  /** Hears of each failed attempt that another will follow, `delay` milliseconds later. */
  onRetry?:
    | ((
        this: This,
        retry: { error: unknown; result?: Result; attempt: number; delay: number },
      ) => unknown)
    | undefined;
  /**
   * Is awaited before each further attempt, as to refresh a token. If it fails, so does the call.
   * Setting it makes the decorator async-only.
   */
  beforeRetry?:
    | ((this: This, retry: { error: unknown; result?: Result; attempt: number }) => unknown)
    | undefined;
  /**
   * Whether to try again after an attempt has written, as when a method that it called has committed.
   * Default: the configured value. Without one it tries again, and warns once.
   */
  repeatWrites?: boolean | undefined;
}

export const retryRules = {
  attempts: fromInstance(wholeNumber(1)),
  delay: (value: unknown) => (isFunction(value) ? value : duration(value)),
  factor: fromInstance(numberRule("a number from 1", (n) => n >= 1)),
  maxDelay: fromInstance(duration),
  jitter: oneOf("full", "none"),
  within: fromInstance(duration),
  when: syncCallback,
  until: syncCallback,
  onRetry: callback,
  beforeRetry: callback,
  repeatWrites: flag,
};

/** The options of `@retry`, with the values that they have for one call. Times are in milliseconds. */
export interface RetryPolicy {
  readonly attempts: number;
  readonly delay: number | Method;
  readonly factor: number;
  readonly maxDelay: number;
  readonly jitter: "full" | "none";
  readonly within?: number | undefined;
  readonly when?: Method;
  readonly until?: Method;
  readonly onRetry?: Method;
  readonly beforeRetry?: Method;
  readonly repeatWrites?: boolean;
}

export function withDefaults(given: Partial<RetryPolicy>): RetryPolicy {
  const { attempts = 3, delay = 100, factor = 2, maxDelay = 30_000 } = given;
  const { jitter = isFunction(delay) ? "none" : "full" } = given;
  return { ...given, attempts, delay, factor, maxDelay, jitter };
}

/** The wait after a failed attempt, counted from 1. */
export function backoff(
  { delay, factor, maxDelay, jitter }: RetryPolicy,
  self: unknown,
  attempt: number,
  { failed, value }: Outcome,
): number {
  const wanted = isFunction(delay)
    ? readOption(
        "@retry",
        "delay",
        duration,
        delay.call(self, attempt, ...(failed ? [value] : [undefined, value])),
      )
    : // Zero times a power that has overflowed would be NaN.
      delay && delay * factor ** (attempt - 1);
  return Math.ceil(Math.min(wanted, maxDelay) * (jitter === "full" ? Math.random() : 1));
}
