import type { OnEnd } from "../core/base/outcome.js";
import { Moment, tick } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import type { Keep } from "../keys/keep.js";
import { SharedRun } from "../core/call/shared-run.js";
import { warnOnce } from "../core/log/warnings.js";
import { currentTransaction, type TransactionScope } from "../in-transaction/current.js";
import { Expiries, Expiry } from "./expiries.js";
import { Lru } from "./lru.js";
import { holdsOneShot, isPending, Result } from "./result.js";

/** The options of `@memoize`, with the values that they have for one call. */
export interface MemoPolicy {
  readonly max: number;
  readonly ttl: number;
  readonly keep: Keep | undefined;
}

/**
 * A run whose method has not returned yet, so that it is not in the cache. If the method itself
 * deletes its key, the run is marked as dropped and is then not stored.
 */
interface Starting {
  readonly key: readonly unknown[];
  readonly outer: Starting | undefined;
  dropped: boolean;
}

/** The results of calls by key. It keeps no failure, and lets concurrent calls share one run. */
export class ResultCache {
  hits = 0;
  misses = 0;
  /** The `max` of the latest miss. */
  max: number | undefined = undefined;
  readonly entries = new Lru<Result>();
  #expiries: Expiries | undefined = undefined;
  #starting: Starting | undefined = undefined;
  /** The tick of the latest `delete` or `clear`. */
  #removedAt = 0;
  /** Set once a result could be read only once. Concurrent calls then stop sharing a run. */
  #givesOneShots = false;

  get size(): number {
    this.#removeExpired();
    return this.entries.size;
  }

  /** Whether what a lookup in `entries` found is a hit, which is then counted. */
  isHit(result: Result | undefined): result is Result {
    if (result === undefined || result.expiry?.isOver) return false;
    // A run that is under way outside a transaction cannot see the transaction's own writes.
    if (result.run !== undefined && currentTransaction()) return false;
    this.hits++;
    return true;
  }

  has(key: readonly unknown[]): boolean {
    const result = this.entries.peek(key);
    return result !== undefined && !result.expiry?.isOver;
  }

  delete(key: readonly unknown[]): boolean {
    this.#drop(
      (other) => other.length === key.length && other.every((p, i) => Object.is(p, key[i])),
    );
    const had = this.has(key);
    this.#removed(this.entries.delete(key));
    return had;
  }

  clear(): void {
    this.#drop(() => true);
    this.entries.clear();
    this.#expiries = undefined;
    this.hits = this.misses = 0;
  }

  #drop(matches: (key: readonly unknown[]) => boolean): void {
    for (let run = this.#starting; run; run = run.outer) run.dropped ||= matches(run.key);
    this.#removedAt = tick();
  }

  /** Makes the call after a miss, and keeps its result. */
  load(key: readonly unknown[], fn: Method, call: Call, policy: MemoPolicy): unknown {
    this.misses++;
    this.max = policy.max;
    // A call that is already aborted runs alone and unstored. The method decides what its signal means.
    if (call.aborted) return call.runUnchecked(fn);

    const result = new Result();
    const run = new SharedRun(() => this.#forget(key, result));
    const starting: Starting = (this.#starting = { key, outer: this.#starting, dropped: false });
    let returned: unknown;
    try {
      returned = run.start(fn, call);
    } finally {
      this.#starting = starting.outer;
    }

    const transaction = currentTransaction();
    if (transaction && isPending(returned, call))
      return result.adopt(
        returned,
        run,
        call,
        this.#keepAfter(transaction, key, result, call, policy),
      );

    const isShared = !starting.dropped && !(this.#givesOneShots && isPending(returned, call));
    if (isShared) this.#add(key, result);
    const given = result.adopt(returned, run, call, (failed, outcome) => {
      let ttl = 0;
      try {
        if (!failed) ttl = this.#ttlFor(outcome, call, policy);
      } finally {
        if (ttl === 0) this.#forget(key, result);
        else if (ttl < Infinity) this.#expire(key, result, ttl);
      }
    });
    // Eviction comes last, so that a sync result which is not kept pushes no other out.
    this.#evict(policy);
    return given;
  }

  /** Returns the listener for a run inside a transaction, which may see rows that are never committed. */
  #keepAfter(
    transaction: TransactionScope,
    key: readonly unknown[],
    result: Result,
    call: Call,
    policy: MemoPolicy,
  ): OnEnd {
    return (failed, outcome) => {
      const settledAt = new Moment();
      let ttl = 0;
      try {
        if (!failed) ttl = this.#ttlFor(outcome, call, policy);
      } finally {
        transaction.onEnd((committed) => {
          const left = ttl - settledAt.elapsed();
          // The transaction may have read from a snapshot that is older than the removal.
          if (!committed || this.#removedAt > transaction.began || left <= 0 || this.has(key))
            return;
          this.#add(key, result);
          if (left < Infinity) this.#expire(key, result, left);
          this.#evict(policy);
        });
      }
    };
  }

  #evict({ max }: MemoPolicy): void {
    while (this.entries.size > max) this.#removed(this.entries.evict());
  }

  #ttlFor(value: unknown, call: Call, { keep, ttl }: MemoPolicy): number {
    const wanted = keep ? keep(ttl, call.self, value, call.args) : ttl;
    if (holdsOneShot(value)) {
      this.#givesOneShots = true;
      warnOnce(
        call.member,
        "does not keep a Response, a stream or a generator, which can be read only once. Return the data, as from response.json().",
      );
      return 0;
    }
    // A value of another kind shows that runs can be shared again.
    this.#givesOneShots = false;
    return wanted;
  }

  #add(key: readonly unknown[], result: Result): void {
    // No timer frees expired entries, so each miss does.
    this.#removeExpired();
    this.#removed(this.entries.set(key, result));
  }

  #expire(key: readonly unknown[], result: Result, ttl: number): void {
    if (this.entries.peek(key) !== result) return;
    (this.#expiries ??= new Expiries()).add((result.expiry = new Expiry(key, ttl)));
  }

  #forget(key: readonly unknown[], result: Result): void {
    if (this.entries.peek(key) === result) this.#removed(this.entries.delete(key));
  }

  #removeExpired(): void {
    for (let first; (first = this.#expiries?.first)?.isOver;)
      this.#removed(this.entries.delete(first.key));
  }

  #removed(result: Result | undefined): void {
    if (result?.expiry) this.#expiries!.remove(result.expiry);
  }
}
