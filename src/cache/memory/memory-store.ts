import { getOrCreate } from "../../core/base/collections.js";
import { readOptions } from "../../core/base/options.js";
import { count } from "../../core/base/rules.js";
import { Moment } from "../../core/base/time.js";
import { renewable } from "../../core/call/pending.js";
import type { CacheStore, Claim, Reading } from "../cache-store.js";
import {
  DEFAULT_MAX_ENTRIES,
  DEFAULT_MAX_SIZE,
  KeptEntries,
  KeptEntry,
  nearEntries,
  TagIndex,
} from "./kept-entries.js";
import { areSameTags } from "../tags.js";

export interface MemoryStoreOptions {
  /** The most entries. Default: 10,000. */
  max?: number | undefined;
  /** The most characters, over all keys and entries. Default: 64 million. */
  maxSize?: number | undefined;
}

/** A load that is under way. */
interface Lease {
  readonly key: string;
  readonly claim: Claim;
  readonly since: Moment;
}

class MemoryStore implements CacheStore {
  readonly #entries: KeptEntries;
  /** The loads under way for each key. The last one holds the lock. */
  readonly #leases = new Map<string, Lease[]>();
  readonly #leasesByTag = new TagIndex<Lease>();

  constructor(max: number, maxSize: number) {
    this.#entries = new KeptEntries(max, maxSize);
  }

  fresh(key: string): KeptEntry | undefined {
    return this.#entries.fresh(key);
  }

  async read(key: string, claim: Claim): Promise<Reading> {
    const time = new Moment();
    let entry = this.#entries.get(key);
    if (entry && entry.since.elapsed(time) >= entry.times.life) {
      this.#entries.delete(key);
      entry = undefined;
    }
    if (entry && !areSameTags(entry.tags, claim.tags)) entry = undefined;
    if (entry && entry.since.elapsed(time) < entry.times.fresh) return { entry: entry.text };

    const holder = this.#leases.get(key)?.at(-1);
    const left = holder ? holder.claim.lockTtl - holder.since.elapsed(time) : 0;
    if (holder && left > 0)
      return { entry: entry?.text, lock: { token: holder.claim.token, ttl: left } };

    this.#endLeases(key, (lease) => lease.since.elapsed(time) >= lease.claim.life);
    const lease = { key, claim, since: time };
    getOrCreate(this.#leases, key, () => []).push(lease);
    this.#leasesByTag.add(lease, claim.tags);
    return { entry: entry?.text, lock: { token: claim.token, ttl: claim.lockTtl } };
  }

  async write(
    key: string,
    token: string,
    text: string,
    { ttl, stale }: { ttl: number; stale: number },
  ): Promise<boolean> {
    const lease = this.#leases.get(key)?.find(({ claim }) => claim.token === token);
    const isCurrent = lease !== undefined && lease.since.elapsed() < lease.claim.life;
    this.#endLeases(key, (other) => isCurrent || other === lease);
    if (!isCurrent) return false;
    return this.#entries.set(
      key,
      new KeptEntry(text, lease.claim.tags, new Moment(), { fresh: ttl, life: ttl + stale }),
    );
  }

  async release(key: string, token: string): Promise<void> {
    this.#endLeases(key, ({ claim }) => claim.token === token);
  }

  async delete(key: string): Promise<void> {
    this.#entries.delete(key);
    this.#endLeases(key, () => true);
  }

  async invalidate(tags: readonly string[]): Promise<void> {
    this.#entries.invalidate(tags);
    for (const lease of this.#leasesByTag.withAny(tags))
      this.#endLeases(lease.key, (other) => other === lease);
  }

  #endLeases(key: string, ends: (lease: Lease) => boolean): void {
    const left: Lease[] = [];
    for (const lease of this.#leases.get(key) ?? []) {
      if (ends(lease)) this.#leasesByTag.remove(lease, lease.claim.tags);
      else left.push(lease);
    }
    if (left.length > 0) this.#leases.set(key, left);
    else this.#leases.delete(key);
  }
}

/**
 * A store in this process's memory. The least recently used entry goes first.
 *
 * @example
 * import { memoryStore } from "wrapkit/cache";
 *
 * const store = memoryStore({ max: 50_000 });
 */
export function memoryStore(options?: MemoryStoreOptions): CacheStore {
  const rules = { max: count, maxSize: count };
  const { max = DEFAULT_MAX_ENTRIES, maxSize = DEFAULT_MAX_SIZE } = readOptions(
    "memoryStore",
    options,
    rules,
  );
  const contents = renewable(() => new MemoryStore(max, maxSize));
  const store: CacheStore = {
    read: (key, claim) => contents().read(key, claim),
    write: (key, token, entry, times) => contents().write(key, token, entry, times),
    release: (key, token) => contents().release(key, token),
    delete: (key) => contents().delete(key),
    invalidate: (tags) => contents().invalidate(tags),
  };
  nearEntries.set(store, (key) => contents().fresh(key));
  return store;
}
