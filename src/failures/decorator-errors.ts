// The errors with which a decorator refuses or ends a call.
import { WrapkitError } from "../core/base/errors.js";

/**
 * A call outlasted its `@timeout`. Code: `"TIMEOUT"`.
 *
 * @example
 * const wasSlow = (error: unknown) => error instanceof TimeoutError;
 */
export class TimeoutError extends WrapkitError {
  override name = "TimeoutError";

  constructor(member: string, ms: number) {
    super("TIMEOUT", member, `timed out after ${ms} ms`);
  }
}

/**
 * A `@circuitBreaker` refused the call. Code: `"CIRCUIT_OPEN"`.
 *
 * @example
 * const waitFor = (error: unknown) => (error instanceof CircuitOpenError ? error.retryAfter : 0);
 */
export class CircuitOpenError extends WrapkitError {
  override name = "CircuitOpenError";
  /** Milliseconds until a call may be let through. */
  readonly retryAfter: number;

  constructor(member: string, retryAfter: number) {
    const until = retryAfter === Infinity ? "until it is reset" : `for ${retryAfter} ms more`;
    super("CIRCUIT_OPEN", member, `was not called: its circuit is open ${until}`);
    this.retryAfter = retryAfter;
  }
}

/**
 * A `@rateLimit` refused the call. If a shared limiter's store failed, that is the `cause`.
 * Code: `"RATE_LIMITED"`.
 *
 * @example
 * const waitFor = (error: unknown) => (error instanceof RateLimitError ? error.retryAfter : 0);
 */
export class RateLimitError extends WrapkitError {
  override name = "RateLimitError";
  /** Milliseconds until a call may be admitted, or `Infinity` if the limit never resets. */
  readonly retryAfter: number;

  constructor(member: string, retryAfter: number, options?: { cause?: unknown }) {
    const why = options ? "could not check its rate limit" : "is over its rate limit";
    const when = retryAfter === Infinity ? "it does not reset" : `try again in ${retryAfter} ms`;
    super("RATE_LIMITED", member, `${why}: ${when}`, options);
    this.retryAfter = retryAfter;
  }
}

/**
 * The queue of a `@concurrency` or a `@rateLimit` was full. Code: `"QUEUE_FULL"`.
 *
 * @example
 * const isBusy = (error: unknown) => error instanceof QueueFullError;
 */
export class QueueFullError extends WrapkitError {
  override name = "QueueFullError";

  constructor(member: string, size: number) {
    super("QUEUE_FULL", member, `was not called: its queue of ${size} is full`);
  }
}

/**
 * `@authorize` refused the call. Code: `"FORBIDDEN"`.
 *
 * @example
 * const wasRefused = (error: unknown) => error instanceof ForbiddenError;
 */
export class ForbiddenError extends WrapkitError {
  override name = "ForbiddenError";

  constructor(member: string) {
    super("FORBIDDEN", member, "is forbidden to this caller");
  }
}
