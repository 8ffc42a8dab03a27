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

/** Whether an error is one of wrapkit's, with one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof WrapkitError && codes.includes(error.code);
}
