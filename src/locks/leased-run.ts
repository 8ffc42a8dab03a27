import { hasCode } from "../core/base/errors.js";
import { settled, unwrapOutcome } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import type { LateEnd } from "../core/call/frame.js";
import { isInDoubt } from "../failures/worth-retrying.js";
import { writes, type Writes } from "../in-transaction/writes.js";
import { LockError } from "../stores/lock-error.js";
import type { Lease } from "./lease.js";

/** How the work under a lease ended. */
export type WorkEnd =
  | { readonly kind: "succeeded"; readonly result: unknown }
  /** It failed, but its writes have been or may have been committed. */
  | { readonly kind: "in doubt" }
  | { readonly kind: "failed" };

interface LeasePolicy {
  /** Whether a result settles the record at once, though other work runs on. */
  readonly isSuccessFinal: boolean;
  /** Whether a failure frees the record although called methods have written. */
  mayRepeat(written: Writes): boolean;
  /** What else has to end before a failure settles the record. */
  waitsFor?(written: Writes): Promise<unknown>[];
}

/**
 * Runs the method under a lease that has been taken, and holds the lease until the work has really ended.
 *
 * @param settle Finishes or frees the record. The call waits for it, unless work has outlived the call.
 */
export async function runLeased(
  lease: Lease,
  fn: Method,
  settle: (end: WorkEnd) => Promise<void>,
  { isSuccessFinal, mayRepeat, waitsFor }: LeasePolicy,
): Promise<unknown> {
  const { call } = lease;
  const lost = (options?: { cause: unknown }): LockError =>
    new LockError("LOCK_LOST", call.member.label, options);
  let end: WorkEnd = { kind: "failed" };
  let hasCallEnded = false;
  let settling: { readonly kind: WorkEnd["kind"]; readonly done: Promise<void> } | undefined;

  function knownEnd(): WorkEnd {
    if (end.kind === "succeeded") return end;
    const written = writes.get(call.frame);
    // COMMIT_UNKNOWN no longer counts once the answer to that COMMIT has been waited for.
    const isDoubted = end.kind === "in doubt" && !written?.missed.length;
    const isStored = isDoubted || call.mayHaveCommitted || (written && !mayRepeat(written));
    return { kind: isStored ? "in doubt" : "failed" };
  }

  /** Settles the record by what is known now. A freed record is settled again if work that was given up succeeds. */
  function conclude(): Promise<void> {
    const known = knownEnd();
    if (!settling || (settling.kind === "failed" && known.kind !== "failed"))
      settling = { kind: known.kind, done: settle(known) };
    return settling.done;
  }

  function note(heard: LateEnd): void {
    if ("result" in heard) {
      // A substitute stands for a failure, and is not what the key's work gave.
      if (!call.frame.extras?.hasSubstitute) end = { kind: "succeeded", result: heard.result };
      call.frame.extended().hasSubstitute = false;
    } else if (end.kind === "failed" && isInDoubt(heard.error)) {
      end = { kind: "in doubt" };
    }
    // While the call runs, a later attempt may still give the caller another result.
    if (hasCallEnded && end.kind === "succeeded" && isSuccessFinal) void conclude();
  }

  call.onLateEnd(note);
  const run = call.fork(fn);
  lease.lossListeners.push(() => run.abort(lost()));
  const { failed, value } = await settled(run.result);
  const wasLost = lease.isLost;
  hasCallEnded = true;
  const written = failed ? writes.get(call.frame) : undefined;
  written?.noteFailure(value);
  for (const ended of (written && waitsFor?.(written)) ?? []) {
    call.frame.hold();
    void ended.then(() => call.frame.release());
  }
  note(failed ? { error: value } : { result: value });
  // After a failure, a called method's COMMIT is waited for too.
  const isUnfinished = call.frame.isBusy && (failed || call.frame.extras?.hasLateWork);
  if ((call.hasLeftWork || isUnfinished) && !settling) {
    lease.limitLateWork(conclude);
    void call.pending.count(call.workEnded().then(conclude));
  } else {
    const concluded = conclude();
    if (!wasLost) await concluded;
  }
  if (wasLost && !hasCode(value, "LOCK_LOST")) throw lost(failed ? { cause: value } : undefined);
  return unwrapOutcome({ failed, value });
}
