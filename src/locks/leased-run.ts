import { hasCode } from "../core/base/errors.js";
import { settled, unwrapOutcome } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { withReasons } from "../core/base/values.js";
import type { LateEnd } from "../core/work/caller.js";
import { LockError } from "../shared/lock-error.js";
import type { Lease } from "./lease.js";

/** How the work under a lease ended. */
export type WorkEnd =
  | { readonly kind: "succeeded"; readonly result: unknown }
  /** It failed, but its writes have been or may have been committed. */
  | { readonly kind: "in doubt" }
  | { readonly kind: "failed" };

function isInDoubt(error: unknown): boolean {
  return withReasons(error).some((each) => hasCode(each, "COMMIT_UNKNOWN"));
}

/**
 * Runs the method under a lease that has been taken, and holds the lease until the work has really ended.
 *
 * @param settle Finishes or frees the record. The call waits for it, unless work has outlived the call.
 * @param isSuccessFinal Whether a result settles the record at once, though other work runs on.
 */
export async function runLeased(
  lease: Lease,
  fn: Method,
  settle: (end: WorkEnd) => Promise<void>,
  isSuccessFinal: boolean,
): Promise<unknown> {
  const { call } = lease;
  const lost = (options?: { cause: unknown }): LockError =>
    new LockError("LOCK_LOST", call.member.label, options);
  let end: WorkEnd = { kind: "failed" };
  let settling: Promise<void> | undefined;
  const note = (heard: LateEnd): void => {
    if (end.kind === "succeeded") return;
    if ("result" in heard) end = { kind: "succeeded", result: heard.result };
    else if (isInDoubt(heard.error)) end = { kind: "in doubt" };
    if (end.kind === "succeeded" && isSuccessFinal) settling = settle(end);
  };
  const conclude = (): Promise<void> =>
    (settling ??= settle(
      end.kind === "failed" && call.mayHaveCommitted ? { kind: "in doubt" } : end,
    ));

  call.onLateEnd(note);
  const run = call.fork(fn);
  lease.lossListeners.push(() => run.abort(lost()));
  const { failed, value } = await settled(run.result);
  const wasLost = lease.isLost;
  note(failed ? { error: value } : { result: value });
  if (call.hasLeftWork && !settling) {
    lease.limitLateWork();
    void call.pending.count(call.workEnded().then(conclude));
  } else {
    const concluded = conclude();
    if (!wasLost) await concluded;
  }
  if (wasLost && !hasCode(value, "LOCK_LOST")) throw lost(failed ? { cause: value } : undefined);
  return unwrapOutcome({ failed, value });
}
