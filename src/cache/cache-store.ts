/** What a reader says about the load that it will make if the key has no fresh entry. Times are in milliseconds. */
export interface Claim {
  /** Unique to this read. */
  readonly token: string;
  /** Once any of these tags is invalidated, neither the load nor its entry counts any longer. */
  readonly tags: readonly string[];
  /** How long other readers wait for the load. */
  readonly lockTtl: number;
  /** How long the load may take and still be written. It is at least `lockTtl`. */
  readonly life: number;
  /** @deprecated It is never set, since the cache calls `delete` for an entry that it cannot open. */
  readonly unreadable?: string | undefined;
}

export interface Reading {
  /** Missing if there is none, or it has expired or been invalidated. */
  readonly entry?: string | undefined;
  /**
   * Present unless the entry is fresh: the token of whoever is loading the key, which is the
   * reader's own if nobody was, and the milliseconds for which the lock still holds.
   */
  readonly lock?: { readonly token: string; readonly ttl: number } | undefined;
}

/**
 * Where `@cached` keeps its entries. Each method must be atomic, and calls must take effect in
 * the order in which they were made.
 *
 * @example
 * import { memoryStore, type CacheStore } from "wrapkit/cache";
 *
 * const store: CacheStore = memoryStore();
 */
export interface CacheStore {
  /**
   * Reads an entry. Unless it is fresh, also takes the key's lock if that is free or has run out.
   * An entry counts only if its claim had the same tags as this one, in any order. A lock counts
   * whatever its tags.
   */
  read(key: string, claim: Claim): Promise<Reading>;
  /**
   * Stores the result of a load, ends every claim on the key and gives `true`. It stores nothing if
   * this claim has ended: by another write, a release, a delete, an invalidation or old age.
   * The entry is fresh for `ttl` milliseconds, and then kept for `stale` more.
   */
  write(
    key: string,
    token: string,
    entry: string,
    times: { ttl: number; stale: number },
  ): Promise<boolean>;
  /** Ends one claim, and frees the lock if that claim holds it. */
  release(key: string, token: string): Promise<void>;
  /** Removes an entry, and ends every claim on it. */
  delete(key: string): Promise<void>;
  /** Does what `delete` does to every entry and claim that has one of the tags. */
  invalidate(tags: readonly string[]): Promise<void>;
}
