import { WeakList } from "../../core/base/collections.js";
import { Moment } from "../../core/base/time.js";
import { renewable } from "../../core/call/pending.js";
import { DEFAULT_MAX_SIZE, KeptEntries, KeptEntry, TagIndex } from "../memory/kept-entries.js";
import type { Notice } from "./notice.js";
import type { RedisEntries } from "./entries.js";
import { Subscription } from "./subscription.js";

/** Every store's copies, so that an invalidation through one store reaches another on its channel at once. */
const allCopies = new WeakList<LocalCopies>();

export function tellLocalCopies(channel: string, notice: Notice): void {
  for (const copies of allCopies.items()) if (copies.channel === channel) copies.hear(notice);
}

/** A request to Redis that is under way. Its answer is copied only if its key and tags were not invalidated meanwhile. */
export interface RedisRequest {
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
  /** The requests whose key and tags have not been invalidated. */
  readonly #requests = new Set<RedisRequest>();
  readonly #requestsByKey = new TagIndex<RedisRequest>();
  readonly #requestsByTag = new TagIndex<RedisRequest>();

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

  /** Notes that a request is about to be made. {@link endRequest} must follow. */
  beginRequest(key: string, tags: readonly string[]): RedisRequest {
    const request = { key, tags, entries: this.#entries(), time: new Moment() };
    this.#requests.add(request);
    this.#requestsByKey.add(request, [key]);
    this.#requestsByTag.add(request, tags);
    return request;
  }

  endRequest(request: RedisRequest): void {
    this.#requests.delete(request);
    this.#requestsByKey.remove(request, [request.key]);
    this.#requestsByTag.remove(request, request.tags);
  }

  /** @param freshFor The least milliseconds, from the start of the request, for which the entry is fresh in Redis. */
  keep(request: RedisRequest, text: string, freshFor: number): void {
    if (this.#subscription?.isLive === false || !this.#requests.has(request)) return;
    const fresh = Math.min(this.ttl, freshFor);
    request.entries.set(
      request.key,
      new KeptEntry(text, request.tags, request.time, { fresh, life: fresh }),
    );
  }

  /** Drops the copies and requests that a notice invalidates. Without a notice it drops them all. */
  hear(notice: Notice | undefined): void {
    let covered: Iterable<RedisRequest> = [];
    if (!notice) {
      this.#entries().clear();
      covered = this.#requests;
    } else if ("key" in notice) {
      this.#entries().delete(notice.key);
      covered = this.#requestsByKey.withAny([notice.key]);
    } else if ("tags" in notice) {
      this.#entries().invalidate(notice.tags);
      covered = this.#requestsByTag.withAny(notice.tags);
    }
    for (const request of covered) this.endRequest(request);
  }
}
