import { deferred, settled, unwrapOutcome } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import type { Sql } from "../stores/database-access.js";
import { followsFailedStatement, isConflictOrConstraint } from "../failures/database-errors.js";
import { withStoreTimeout } from "../stores/store-timeout.js";
import type { Codec } from "../stores/codec.js";
import type { Bid, LockStore, OtherRecord, TransactionalRecords } from "./lock-store.js";
import { encodeResult, replay } from "./stored-result.js";

/** One call of `@idempotent`. */
export interface OnceCall {
  readonly store: LockStore;
  readonly bid: Bid;
  readonly call: Call;
  readonly storeTimeout: number;
  readonly ttl: number;
  readonly codec: Codec | undefined;
}

/** Rolls back a transaction that found another call's record, or whose method failed under a `@fallback`. */
class NothingToCommit extends Error {
  constructor(readonly substitute?: unknown) {
    super("The method of @idempotent did not succeed, so its transaction is rolled back");
  }
}

/**
 * Runs a call with its record in the work's own transaction, so that both are stored or neither is.
 * It needs no lease, since the transaction ends with its connection.
 */
export async function onceInTransaction(
  records: TransactionalRecords,
  fn: Method,
  once: OnceCall,
): Promise<unknown> {
  const { store, bid, call, ttl, codec } = once;
  const { member } = call;
  const claimed = deferred<OtherRecord | undefined>();
  let isLate = false;

  async function work(sql: Sql, isJoined: boolean): Promise<unknown> {
    if (isLate) throw new NothingToCommit();
    const other = await records.take(sql, bid);
    claimed.resolve(other);
    if (isLate || (other && !isJoined)) throw new NothingToCommit();
    if (other) return undefined;
    const result = await call.fork(fn).result;
    if (call.frame.extras?.hasSubstitute) throw new NothingToCommit(result);
    await records
      .finish(sql, bid, encodeResult(result, codec, member), ttl)
      .catch((error: unknown) => {
        // The method has caught a failed statement. The transaction reports that as ROLLED_BACK.
        if (!followsFailedStatement(error)) throw error;
      });
    return result;
  }

  const whole = records.access.transact(call, work);
  whole.catch(claimed.reject);
  let other: OtherRecord | undefined;
  try {
    other = await withStoreTimeout(once.storeTimeout, () => claimed.promise);
  } catch (error) {
    isLate = true;
    call.throwIfStopped();
    // A conflict is the transaction's own, and is for a `@retry` above to try again.
    throw isConflictOrConstraint(error) ? error : store.refuse(member, error);
  }
  store.worked(member);
  if (!other) {
    const outcome = await settled(whole);
    return outcome.value instanceof NothingToCommit
      ? outcome.value.substitute
      : unwrapOutcome(outcome);
  }
  // The answer is known, so the end of the transaction is awaited only to have its connection back.
  await settled(withStoreTimeout(once.storeTimeout, () => whole));
  return replay(other, bid, codec, member);
}
