import { LRUCache } from "lru-cache";
import { getOrCreate } from "../../core/base/collections.js";
import type { Moment } from "../../core/base/time.js";
import { copierOf } from "../../stores/entry-format.js";
import type { CacheStore } from "../cache-store.js";
import { isSameList, userTagsIn } from "../tags.js";

/** An entry in this process's memory. */
export class KeptEntry {
  #copier: (() => unknown) | undefined;
  #userTags: readonly string[] | undefined;

  /** @param times Milliseconds from `since` for which it is fresh, and for which it lasts at all. */
  constructor(
    readonly text: string,
    readonly tags: readonly string[],
    readonly since: Moment,
    readonly times: { readonly fresh: number; readonly life: number },
  ) {}

  /** Whether a call's tags are those of this entry, in the same order. */
  hasUserTags(given: unknown): boolean {
    return Array.isArray(given) && isSameList(given, (this.#userTags ??= userTagsIn(this.tags)));
  }

  /** A new copy of the value. The text is decoded on the first hit alone. */
  copy(): unknown {
    return (this.#copier ??= copierOf(this.text))();
  }
}

/** An index from each tag to its items, so that an invalidation never has to search. */
export class TagIndex<Name> {
  readonly #byTag = new Map<string, Set<Name>>();

  add(name: Name, tags: readonly string[]): void {
    for (const tag of tags) getOrCreate(this.#byTag, tag, () => new Set<Name>()).add(name);
  }

  remove(name: Name, tags: readonly string[]): void {
    for (const tag of tags) {
      const names = this.#byTag.get(tag);
      if (names?.delete(name) && names.size === 0) this.#byTag.delete(tag);
    }
  }

  withAny(tags: readonly string[]): Name[] {
    return tags.flatMap((tag) => [...(this.#byTag.get(tag) ?? [])]);
  }
}

export const DEFAULT_MAX_ENTRIES = 10_000;
export const DEFAULT_MAX_SIZE = 64e6;

/** Entries by key and by tag. The least recently used goes first. */
export class KeptEntries {
  // Expiry is checked by the callers. lru-cache keeps the clock that it found on import, which
  // fake timers do not replace.
  readonly #entries: LRUCache<string, KeptEntry>;
  readonly #keys = new TagIndex<string>();

  constructor(max: number, maxSize: number) {
    this.#entries = new LRUCache({
      max,
      maxSize,
      sizeCalculation: (entry, key) => entry.text.length + key.length + 1,
      dispose: (entry, key) => this.#keys.remove(key, entry.tags),
    });
  }

  get(key: string): KeptEntry | undefined {
    return this.#entries.get(key);
  }

  fresh(key: string): KeptEntry | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.since.elapsed() < entry.times.fresh ? entry : undefined;
  }

  /** Stores an entry, and tells whether it is kept. One that is larger than `maxSize` is not. */
  set(key: string, entry: KeptEntry): boolean {
    this.#entries.set(key, entry);
    if (!this.#entries.has(key)) return false;
    this.#keys.add(key, entry.tags);
    return true;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  invalidate(tags: readonly string[]): void {
    for (const key of this.#keys.withAny(tags)) this.#entries.delete(key);
  }

  clear(): void {
    if (this.#entries.size > 0) this.#entries.clear();
  }
}

/**
 * For each store that keeps entries in this process, the function that finds a fresh one at once.
 * A user's store, or a wrapper around one of ours, has none, and is asked through `read`.
 */
export const nearEntries = new WeakMap<CacheStore, (key: string) => KeptEntry | undefined>();
