/**
 * The base of every error that a decorator throws during a call.
 *
 * @example
 * const codeOf = (error: unknown) => (error instanceof WrapkitError ? error.code : "OTHER");
 */
export class WrapkitError extends Error {
  override name = "WrapkitError";
  /** Stays the same across releases, unlike the message. */
  readonly code: string;
  /** The member's label, such as `"Users.find"`. */
  readonly member: string;

  constructor(code: string, member: string, problem: string, options?: { cause?: unknown }) {
    super(`${member} ${problem}`, options);
    this.code = code;
    this.member = member;
  }
}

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
 * A held or queued call was cancelled, by `cancel()` or by `resetAll()`. Code: `"CANCELLED"`.
 *
 * @example
 * const wasDropped = (error: unknown) => error instanceof CancelledError;
 */
export class CancelledError extends WrapkitError {
  override name = "CancelledError";

  constructor(member: string) {
    super("CANCELLED", member, "was cancelled before it ran");
  }
}

/**
 * One thing that is wrong with a value.
 *
 * @example
 * const issue: ValidationIssue = { argument: 0, path: ["address", "zip"], message: "Too short" };
 */
export interface ValidationIssue {
  readonly message: string;
  /** The keys that lead from the value to the fault. */
  readonly path: readonly PropertyKey[];
  /** The position of the argument, from 0, if the value was one. */
  readonly argument?: number;
}

/** Replaces control characters with spaces, for a message that may quote a user's input. */
export function withoutControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, " ");
}

/** The first few issues on one line. */
export function summarize(issues: readonly ValidationIssue[]): string {
  const shown = issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length ? `${path.map(String).join(".")}: ` : "") + message);
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return withoutControls(shown.join("; "));
}

/**
 * `@validate` or `@property` refused a value. Code: `"VALIDATION"`.
 *
 * @example
 * const issuesOf = (error: unknown) => (error instanceof ValidationError ? error.issues : []);
 */
export class ValidationError extends WrapkitError {
  override name = "ValidationError";
  readonly issues: readonly ValidationIssue[];

  constructor(member: string, issues: readonly ValidationIssue[]) {
    super("VALIDATION", member, `was given an invalid value: ${summarize(issues)}`);
    this.issues = issues;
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

/** Whether an error is one of wrapkit's, with one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof WrapkitError && codes.includes(error.code);
}
