import { WrapkitError } from "../core/base/errors.js";

const PROBLEMS = {
  ROLLED_BACK:
    "was rolled back, because a statement or a call inside it failed or was still running",
  COMMIT_UNKNOWN: "sent COMMIT and has no answer, so its work may or may not be stored",
  TRANSACTION_ENDED:
    "has ended its transaction, and work that it started still needs it. Await that work, or start it in outsideTransaction()",
} as const;

/**
 * A transaction did not end as its work did.
 *
 * - `"ROLLED_BACK"`: the work returned, but a part of it had failed. That is the `cause`, where known.
 * - `"COMMIT_UNKNOWN"`: COMMIT was sent, and its answer was lost or not waited for.
 * - `"TRANSACTION_ENDED"`: work outlived its transaction, and then needed it.
 *
 * @example
 * import { TransactionError } from "wrapkit/db";
 *
 * const mayHaveBeenPaid = (error: unknown) =>
 *   error instanceof TransactionError && error.code === "COMMIT_UNKNOWN";
 */
export class TransactionError extends WrapkitError {
  override name = "TransactionError";
  declare readonly code: keyof typeof PROBLEMS;

  constructor(
    code: keyof typeof PROBLEMS,
    member: string,
    options?: {
      cause?: unknown;
      /** @internal The reason for a rollback, where it is not the usual one. */
      because?: string;
    },
  ) {
    const because = options?.because;
    super(code, member, because ? `was rolled back, because ${because}` : PROBLEMS[code], options);
  }
}
