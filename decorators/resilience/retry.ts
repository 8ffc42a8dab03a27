import {
  defineDecorator,
  option,
  type Applicable,
  type Callbacks,
  type Checked,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type ResultAt,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { numberRule } from "../../src/core/base/rules.js";
import type { Form } from "../../src/core/base/types.js";
import { isFunction } from "../../src/core/base/values.js";
import { keepResetQuiet } from "../../src/core/call/ignorable.js";
import { withRetries } from "../../src/resilience/first-attempt.js";

/**
 * The options of {@link retry}.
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
}

export type Retry = Applicable<"class"> &
  (<At extends Where, This, Result, Given extends keyof RetryOptions = never>(
    options?: RetryOptions<ThisAt<At, This>, ResultAt<At, Result>, Form> & {
      [Name in Given]?: unknown;
    },
  ) => Decorator<
    "class",
    [Given & ("delay" | "beforeRetry")] extends [never] ? unknown : PromiseLike<unknown>,
    Callbacks<At, This, unknown[], Result>,
    At
  >);

const rules = {
  attempts: option.fromInstance(option.wholeNumber(1)),
  delay: (value: unknown) => (isFunction(value) ? value : option.duration(value)),
  factor: option.fromInstance(numberRule("a number from 1", (n) => n >= 1)),
  maxDelay: option.fromInstance(option.duration),
  jitter: option.oneOf("full", "none"),
  within: option.fromInstance(option.duration),
  when: option.syncCallback,
  until: option.syncCallback,
  onRetry: option.callback,
  beforeRetry: option.callback,
};

function withRetry(fn: Method, options: Checked<typeof rules>, member: Member): Method {
  return withRetries(
    fn,
    perCallOptions(options, (policy) => policy),
    member,
  );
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
export const retry: Retry = defineDecorator("retry", withRetry, {
  rules,
  aliases: { retries: "attempts", maxRetries: "attempts", maxAttempts: "attempts" },
  on: ["method", "class"],
  above: keepResetQuiet,
  asyncOnly: ({ delay, beforeRetry }) => (delay ?? beforeRetry) !== undefined,
});
