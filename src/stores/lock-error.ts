import { WrapkitError } from "../core/base/errors.js";

const PROBLEMS = {
  LOCKED: "was not called: another call has its lock or its key",
  KEY_REUSED: "was not called: its key has been used with other arguments",
  RESULT_UNAVAILABLE:
    "was not called again: it ran with this key, or may have, and there is no result to give",
  LOCK_LOST: "lost its lease while it was running, so another call may be running too",
  LOCK_STORE_FAILED: "was not called: its lock store failed",
} as const;

/**
 * `@exclusive` or `@idempotent` did not give the method's outcome. The `code` is `"LOCKED"`,
 * `"KEY_REUSED"`, `"RESULT_UNAVAILABLE"`, `"LOCK_LOST"` or `"LOCK_STORE_FAILED"`.
 *
 * @example
 * import { LockError } from "wrapkit/locks";
 *
 * const isBusy = (error: unknown) => error instanceof LockError && error.code === "LOCKED";
 */
export class LockError extends WrapkitError {
  override name = "LockError";
  declare readonly code: keyof typeof PROBLEMS;
  /** For `"LOCKED"`, the milliseconds after which to try again. */
  declare readonly retryAfter?: number;

  constructor(code: keyof typeof PROBLEMS, member: string, options?: { cause?: unknown }) {
    super(code, member, PROBLEMS[code], options);
    if (code === "LOCKED") this.retryAfter = 1000;
  }
}
