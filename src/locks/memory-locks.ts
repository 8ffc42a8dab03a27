import { getOrCreate } from "../core/base/collections.js";
import { readOptions } from "../core/base/options.js";
import { count } from "../core/base/rules.js";
import { Moment } from "../core/base/time.js";
import { renewable } from "../core/call/pending.js";
import { NotSent } from "../stores/unsupported-clients.js";
import { LockStore, type Bid, type OtherRecord } from "./lock-store.js";

interface Kept extends OtherRecord {
  readonly token: string;
  readonly since: Moment;
  readonly life: number;
}

/** Expired records are looked for only once there are this many, and then each time their number doubles. */
const FIRST_SWEEP = 1000;

class MemoryRecords {
  readonly #records = new Map<string, Kept>();
  #sweepAt = FIRST_SWEEP;
  /** No record ends before `life` has passed from `since`, so a full store need not be searched for each call. */
  #soonest = { since: new Moment(), life: 0 };

  constructor(readonly max: number) {}

  get(key: string): Kept | undefined {
    const record = this.#records.get(key);
    return record && record.since.elapsed() < record.life ? record : undefined;
  }

  set({ key, token, fingerprint }: Bid, result: string | undefined, life: number): void {
    if (!this.#records.has(key)) this.#makeRoom();
    const record = { token, fingerprint, result, since: new Moment(), life };
    this.#records.set(key, record);
    if (life < this.#soonest.life - this.#soonest.since.elapsed(record.since))
      this.#soonest = record;
  }

  delete(key: string): void {
    this.#records.delete(key);
  }

  #makeRoom(): void {
    const records = this.#records;
    if (records.size < Math.min(this.#sweepAt, this.max)) return;
    const since = new Moment();
    if (this.#soonest.since.elapsed(since) >= this.#soonest.life) {
      let life = Infinity;
      for (const [key, record] of records) {
        const left = record.life - record.since.elapsed(since);
        if (left > 0) life = Math.min(life, left);
        else records.delete(key);
      }
      this.#soonest = { since, life };
    }
    this.#sweepAt = Math.max(2 * records.size, FIRST_SWEEP);
    if (records.size >= this.max)
      throw new NotSent(`memoryLocks is full: it holds ${this.max} records`);
  }
}

/**
 * A lock store in this process's memory, for one process or for tests. When it holds `max` records
 * (100,000) it refuses calls, and never drops a record before its time.
 *
 * @example
 * import { memoryLocks } from "wrapkit/locks";
 *
 * const store = memoryLocks({ max: 10_000 });
 */
export function memoryLocks(options?: { max?: number | undefined }): LockStore {
  const { max = 100_000 } = readOptions("memoryLocks", options, { max: count });
  const records = renewable(() => new MemoryRecords(max));
  // A call keeps to the records in which it began, so that one from before a reset leaves nothing in the new ones.
  const homes = new WeakMap<Bid, MemoryRecords>();
  const homeOf = (bid: Bid): MemoryRecords => getOrCreate(homes, bid, records);
  const isRunning = (bid: Bid): boolean => {
    const record = homeOf(bid).get(bid.key);
    return record?.token === bid.token && record.result === undefined;
  };
  return new LockStore({
    async take(bid) {
      const other = isRunning(bid) ? undefined : homeOf(bid).get(bid.key);
      if (!other) homeOf(bid).set(bid, undefined, bid.lease);
      return other;
    },
    async renew(bid) {
      if (isRunning(bid)) homeOf(bid).set(bid, undefined, bid.lease);
      return homeOf(bid).get(bid.key)?.token === bid.token;
    },
    async finish(bid, result, ttl) {
      if (isRunning(bid) || !homeOf(bid).get(bid.key)) homeOf(bid).set(bid, result, ttl);
      return homeOf(bid).get(bid.key)?.token === bid.token;
    },
    async free(bid) {
      if (isRunning(bid)) homeOf(bid).delete(bid.key);
    },
  });
}
