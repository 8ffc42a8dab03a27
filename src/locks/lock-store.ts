import { refusal } from "../events/events.js";
import type { Member } from "../core/types/member.js";
import { log } from "../core/log/loggers.js";
import { oneLine } from "../core/log/one-line.js";
import { followIfPossible } from "../core/call/context.js";
import { renewable } from "../core/call/pending.js";
import type { DatabaseAccess, Sql } from "../stores/database-access.js";
import { LockError } from "../stores/lock-error.js";
import { logFailureOf } from "../redact/log-failure.js";
import { OutageLog } from "../stores/outage-log.js";

/** What a call asks of a store. `token` is the call's own, and `lease` is in milliseconds. */
export interface Bid {
  /** The hash of the decorator's kind, name and key. */
  readonly key: string;
  readonly token: string;
  readonly fingerprint: string;
  readonly lease: number;
}

/** Another call's record. It has a `result` once that call has finished. */
export interface OtherRecord {
  readonly fingerprint: string;
  readonly result: string | undefined;
}

/**
 * The records of one store, each of which ends at a time by the store's clock. Every request is
 * atomic, and may arrive twice or late. It acts only on a record with the bid's own token.
 */
export interface Records {
  /** Makes a record for the length of the lease and gives nothing, or gives the record that is there. */
  take(bid: Bid): Promise<OtherRecord | undefined>;
  /** Starts the lease of an unfinished record anew, and tells whether the record is still the bid's. */
  renew(bid: Bid): Promise<boolean>;
  /** Stores a result for `ttl` milliseconds, also if the record has run out and nobody has taken its place. */
  finish(bid: Bid, result: string, ttl: number): Promise<boolean>;
  /** Removes an unfinished record. */
  free(bid: Bid): Promise<void>;
}

/** Records that can be written in the work's own transaction. */
export interface TransactionalRecords {
  readonly db: unknown;
  readonly access: DatabaseAccess;
  take(sql: Sql, bid: Bid): Promise<OtherRecord | undefined>;
  finish(sql: Sql, bid: Bid, result: string, ttl: number): Promise<unknown>;
}

/**
 * Where `@exclusive` and `@idempotent` keep their records: `memoryLocks`, `redisLocks` or `postgresLocks`.
 *
 * @example
 * import { memoryLocks, type LockStore } from "wrapkit/locks";
 *
 * const store: LockStore = memoryLocks();
 */
export class LockStore {
  /** Types only: keeps any other object from passing for a store. */
  declare private readonly isLockStore: true;
  /** @internal */
  readonly records: Records;
  /** @internal */
  readonly inTransaction: TransactionalRecords | undefined;
  readonly #outage = renewable(() => new OutageLog());

  /** @internal */
  constructor(records: Records, inTransaction?: TransactionalRecords) {
    followIfPossible();
    this.records = records;
    this.inTransaction = inTransaction;
  }

  /** @internal Notes a failure, which is logged if it starts an outage. */
  failed(member: Member, error: unknown): void {
    if (!this.#outage().failed()) return;
    logFailureOf(
      `The lock store of ${member.label}, whose calls are refused until it is back,`,
      error,
    );
  }

  /** @internal */
  worked(member: Member): void {
    if (this.#outage().worked())
      log(undefined, undefined, "info", () => ({
        message: oneLine(`The lock store of ${member.label} is back`),
      }));
  }

  /** @internal The error for a call whose method does not run, because the store failed. */
  refuse(member: Member, cause: unknown): LockError {
    this.failed(member, cause);
    return refusal(new LockError("LOCK_STORE_FAILED", member.label, { cause }));
  }
}
