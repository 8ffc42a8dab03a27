import { LRUCache } from "lru-cache";
import { readOptions } from "../core/base/options.js";
import { count } from "../core/base/rules.js";
import { now } from "../core/base/time.js";
import type { CacheStore, Claim, Reading } from "./cache-store.js";

export interface MemoryStoreOptions {
  /** The most entries. Default: 10,000. */
  max?: number | undefined;
  /** The most characters, over all keys and entries. Default: 64 million. */
  maxSize?: number | undefined;
}

interface Entry {
  readonly text: string;
  readonly tags: readonly string[];
  readonly freshUntil: number;
  readonly expires: number;
}

interface Lease {
  readonly token: string;
  readonly tags: readonly string[];
  readonly lockedUntil: number;
  readonly expires: number;
}

class MemoryStore implements CacheStore {
  // Expiry is checked here: lru-cache keeps the clock that it found on import, out of reach of
  // fake timers.
  readonly #entries: LRUCache<string, Entry>;
  readonly #keysByTag = new Map<string, Set<string>>();
  /** The loads under way for each key. The last one holds the lock. */
  readonly #leases = new Map<string, Lease[]>();

  constructor(max: number, maxSize: number) {
    this.#entries = new LRUCache({
      max,
      maxSize,
      sizeCalculation: (entry, key) => entry.text.length + key.length + 1,
      dispose: (entry, key) => this.#unindex(key, entry),
    });
  }

  async read(key: string, claim: Claim): Promise<Reading> {
    const time = now();
    let entry = this.#entries.get(key);
    if (entry && (entry.expires <= time || entry.text === claim.unreadable)) {
      this.#entries.delete(key);
      entry = undefined;
    }
    if (entry && entry.freshUntil > time) return { entry: entry.text };

    const leases = this.#leases.get(key) ?? [];
    const holder = leases.at(-1);
    if (holder && holder.lockedUntil > time) {
      return { entry: entry?.text, lock: { token: holder.token, ttl: holder.lockedUntil - time } };
    }
    const { token, tags, lockTtl, life } = claim;
    const lease = { token, tags, lockedUntil: time + lockTtl, expires: time + life };
    this.#leases.set(key, [...leases.filter(({ expires }) => expires > time), lease]);
    return { entry: entry?.text, lock: { token, ttl: lockTtl } };
  }

  async write(
    key: string,
    token: string,
    text: string,
    times: { ttl: number; stale: number },
  ): Promise<boolean> {
    const time = now();
    const lease = this.#leases.get(key)?.find((other) => other.token === token);
    if (!lease || lease.expires <= time) {
      this.#endLeases(key, (other) => other === lease);
      return false;
    }
    this.#leases.delete(key);
    const freshUntil = time + times.ttl;
    this.#entries.set(key, {
      text,
      tags: lease.tags,
      freshUntil,
      expires: freshUntil + times.stale,
    });
    // An entry larger than the whole store is not kept.
    if (!this.#entries.has(key)) return false;
    for (const tag of lease.tags) {
      this.#keysByTag.set(tag, (this.#keysByTag.get(tag) ?? new Set<string>()).add(key));
    }
    return true;
  }

  async release(key: string, token: string): Promise<void> {
    this.#endLeases(key, (lease) => lease.token === token);
  }

  async delete(key: string): Promise<void> {
    this.#entries.delete(key);
    this.#leases.delete(key);
  }

  async invalidate(tags: readonly string[]): Promise<void> {
    for (const tag of tags) {
      for (const key of this.#keysByTag.get(tag) ?? []) this.#entries.delete(key);
    }
    const voided = new Set(tags);
    for (const key of this.#leases.keys()) {
      this.#endLeases(key, (lease) => lease.tags.some((tag) => voided.has(tag)));
    }
  }

  #endLeases(key: string, ends: (lease: Lease) => boolean): void {
    const left = this.#leases.get(key)?.filter((lease) => !ends(lease)) ?? [];
    if (left.length > 0) this.#leases.set(key, left);
    else this.#leases.delete(key);
  }

  #unindex(key: string, { tags }: Entry): void {
    for (const tag of tags) {
      const keys = this.#keysByTag.get(tag);
      if (keys?.delete(key) && keys.size === 0) this.#keysByTag.delete(tag);
    }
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
  const { max = 10_000, maxSize = 64e6 } = readOptions("memoryStore", options, rules);
  return new MemoryStore(max, maxSize);
}
