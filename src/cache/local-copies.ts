import { WeakList } from "../core/base/collections.js";
import { Moment } from "../core/base/time.js";
import { renewable } from "../core/work/pending.js";
import { DEFAULT_MAX_SIZE, KeptEntries, KeptEntry } from "./kept-entries.js";
import type { Notice } from "./notice.js";
import type { RedisEntries } from "./redis-entries.js";
import { Subscription } from "./subscription.js";

/** Every store's copies, so that an invalidation through one store reaches another on its channel at once. */
const allCopies = new WeakList<LocalCopies>();

export function tellLocalCopies(channel: string, notice: Notice): void {
  for (const copies of allCopies.items()) if (copies.channel === channel) copies.hear(notice);
}

/** When a request to Redis was made. Its answer may be copied only if no notice has come since. */
export interface Mark {
  readonly notices: number;
  readonly entries: KeptEntries;
  readonly time: Moment;
}

/** Copies of Redis's fresh entries, in this process. */
export class LocalCopies {
  readonly channel: string;
  readonly #entries: () => KeptEntries;
  readonly #subscription: Subscription | undefined;
  #notices = 0;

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

  mark(): Mark {
    return { notices: this.#notices, entries: this.#entries(), time: new Moment() };
  }

  /** @param freshFor For how long after the mark the entry is fresh in Redis, at least. */
  keep(mark: Mark, key: string, text: string, tags: readonly string[], freshFor: number): void {
    if (this.#subscription?.isLive === false || mark.notices !== this.#notices) return;
    const fresh = Math.min(this.ttl, freshFor);
    mark.entries.set(key, new KeptEntry(text, tags, mark.time, { fresh, life: fresh }));
  }

  /** Drops the copies that a notice covers, or all of them if there is none to go by. */
  hear(notice: Notice | undefined): void {
    this.#notices++;
    if (!notice) this.#entries().clear();
    else if ("key" in notice) this.#entries().delete(notice.key);
    else if ("tags" in notice) this.#entries().invalidate(notice.tags);
  }
}
