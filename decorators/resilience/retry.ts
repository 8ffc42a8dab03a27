import { defineDecorator, option } from "../authoring/index.js";
import type { Applicable, Callbacks, Decorator, Duration, ResultAt } from "../authoring/index.js";
import type { Selectable, Switchable, ThisAt, Where } from "../authoring/index.js";
import { numberRule } from "../../src/core/base/rules.js";
import { isFunction } from "../../src/core/base/values.js";
import { withRetries } from "../../src/resilience/retry-loop.js";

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
    "delay" extends Given ? PromiseLike<unknown> : unknown,
    Callbacks<At, This, unknown[], Result>,
    At
  >);

/**
 * Calls a method again when it fails, and in the end rethrows the last error. It backs off after
 * a rejection, honours `Retry-After`, and retries a sync throw at once.
 *
 * @example
 * class Prices {
 *   @retry({ attempts: 5, delay: "200ms" }) async latest() {}
 * }
 */
export const retry: Retry = defineDecorator("retry", withRetries, {
  rules: {
    attempts: option.wholeNumber(1),
    delay: (value) => (isFunction(value) ? value : option.duration(value)),
    factor: numberRule("a number from 1", (n) => n >= 1),
    maxDelay: option.duration,
    jitter: option.oneOf("full", "none"),
    within: option.duration,
    when: option.callback,
    until: option.callback,
    onRetry: option.callback,
  },
  aliases: { retries: "attempts", maxRetries: "attempts", maxAttempts: "attempts" },
  on: ["method", "class"],
  asyncOnly: ({ delay }) => delay !== undefined,
});
