import { WeakList } from "../../core/base/collections.js";
import { Moment } from "../../core/base/time.js";
import { renewable } from "../../core/work/pending.js";
import { DEFAULT_MAX_SIZE, KeptEntries, KeptEntry, TagIndex } from "../memory/kept-entries.js";
import type { Notice } from "./notice.js";
import type { RedisEntries } from "./entries.js";
import { Subscription } from "./subscription.js";

/** Every store's copies, so that an invalidation through one store reaches another on its channel at once. */
const allCopies = new WeakList<LocalCopies>();

export function tellLocalCopies(channel: string, notice: Notice): void {
  for (const copies of allCopies.items()) if (copies.channel === channel) copies.hear(notice);
}

/** A request to Redis that is under way. Its answer may be copied only if no notice has covered it since. */
export interface Mark {
  readonly key: string;
  readonly tags: readonly string[];
  readonly entries: KeptEntries;
  readonly time: Moment;
}

/** Copies of Redis's fresh entries, in this process. */
export class LocalCopies {
  readonly channel: string;
  readonly #entries: () => KeptEntries;
  readonly #subscription: Subscription | undefined;
  /** The marks that no notice has covered. */
  readonly #marks = new Set<Mark>();
  readonly #marksByKey = new TagIndex<Mark>();
  readonly #marksByTag = new TagIndex<Mark>();

  constructor(
    redis: RedisEntries,
    readonly ttl: number,
    max: number,
    subscriber: Record<PropertyKey, unknown> | undefined,
  ) {
    this.channel = redis.channel;
    this.#entries = renewable(() => new KeptEntries(max, DEFAULT_MAX_SIZE));
    this.#subscription =
      subscriber && new Subscription(subscriber, redis, (notice) => this.hear(notice));
    allCopies.add(this);
  }

  get(key: string): KeptEntry | undefined {
    return this.#subscription?.isLive === false ? undefined : this.#entries().fresh(key);
  }

  /** Notes that a request is about to be made. {@link unmark} must follow. */
  mark(key: string, tags: readonly string[]): Mark {
    const mark = { key, tags, entries: this.#entries(), time: new Moment() };
    this.#marks.add(mark);
    this.#marksByKey.add(mark, [key]);
    this.#marksByTag.add(mark, tags);
    return mark;
  }

  unmark(mark: Mark): void {
    this.#marks.delete(mark);
    this.#marksByKey.remove(mark, [mark.key]);
    this.#marksByTag.remove(mark, mark.tags);
  }

  /** @param freshFor For how long after the mark the entry is fresh in Redis, at least. */
  keep(mark: Mark, text: string, freshFor: number): void {
    if (this.#subscription?.isLive === false || !this.#marks.has(mark)) return;
    const fresh = Math.min(this.ttl, freshFor);
    mark.entries.set(mark.key, new KeptEntry(text, mark.tags, mark.time, { fresh, life: fresh }));
  }

  /** Drops the copies and the marks that a notice covers, or all of them if there is none to go by. */
  hear(notice: Notice | undefined): void {
    let covered: Iterable<Mark> = [];
    if (!notice) {
      this.#entries().clear();
      covered = this.#marks;
    } else if ("key" in notice) {
      this.#entries().delete(notice.key);
      covered = this.#marksByKey.withAny([notice.key]);
    } else if ("tags" in notice) {
      this.#entries().invalidate(notice.tags);
      covered = this.#marksByTag.withAny(notice.tags);
    }
    for (const mark of covered) this.unmark(mark);
  }
}
