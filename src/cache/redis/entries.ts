import { outcomeOf } from "../../core/base/outcome.js";
import { isPlainObject, noop } from "../../core/base/values.js";
import type { RedisConnection } from "../../stores/redis-connection.js";
import type { Claim, Reading } from "../cache-store.js";
import { hashOf } from "../hash.js";
import type { Notice } from "./notice.js";
import { CHECK, DELETE, KEEP, PEEK, READ, RELEASE, VERSION, WRITE } from "./scripts.js";

/** The version of each tag, by the whole name of its key. */
type Versions = Record<string, string>;

/** A reading from Redis. One with `freshFor` may be copied for that many milliseconds. */
export type RedisReading = Reading & { readonly freshFor?: number | undefined };

const ms = (time: number): string => String(Math.ceil(time));

/** From about this many characters, passing an entry through Lua costs Redis more than a second command does. */
const LARGE = 8000;

/** Whether an entry's stamp, its list of tag versions, has exactly these tags at these versions. */
function isCurrent(stamp: string, versions: Versions): boolean {
  const { failed, value } = outcomeOf(() => JSON.parse(stamp));
  if (failed || !isPlainObject(value)) return false;
  const tags = Object.keys(versions);
  return (
    tags.length === Object.keys(value).length && tags.every((tag) => value[tag] === versions[tag])
  );
}

/** Entries, locks and tags as keys in Redis. */
export class RedisEntries {
  /** Whether keys are spread over a Cluster's shards, so that no script can reach an entry and its tags. */
  readonly #isSpread: boolean;
  #hasTriedPipelining = false;
  /** The `@cached` names whose latest hit was large. */
  readonly #large = new Set<string>();

  constructor(
    readonly connection: RedisConnection,
    readonly prefix: string,
  ) {
    this.#isSpread = connection.isCluster && !/^[^{]*\{[^}]+\}/.test(connection.keyPrefix + prefix);
  }

  /** No client puts its `keyPrefix` on a channel, and without it tenants would hear each other's keys. */
  get channel(): string {
    return `${this.connection.keyPrefix}${this.prefix}invalidations`;
  }

  #entryKeys(key: string): string[] {
    const prefix = this.#isSpread ? `${this.prefix}{${hashOf(key)}}` : this.prefix;
    return [`${prefix}entry:${key}`, `${prefix}lock:${key}`];
  }

  #tagKeys(tags: readonly string[]): string[] {
    const keys = tags.map((tag) => `${this.prefix}tag:${tag}`);
    // Half a surrogate pair is sent as U+FFFD, but node-redis picks the shard by the half itself.
    return this.#isSpread ? keys.map((key) => key.replace(/\p{Surrogate}/gu, "\ufffd")) : keys;
  }

  /** The keys and the arguments of a script that checks stamps. It gets the tags' keys, or else their versions. */
  #withTags(
    key: string,
    tags: readonly string[],
    versions: Versions | undefined,
    args: string[],
  ): [keys: string[], args: string[]] {
    return versions || tags.length === 0
      ? [this.#entryKeys(key), [...args, JSON.stringify(versions ?? {})]]
      : [[...this.#entryKeys(key), ...this.#tagKeys(tags)], args];
  }

  async #versions(tagKeys: readonly string[], ...args: string[]): Promise<Versions> {
    const replies = await Promise.all(
      tagKeys.map((key) => this.connection.runCached(VERSION, [key], args)),
    );
    return Object.fromEntries(replies.map((reply) => (reply as unknown[]).map(String))) as Versions;
  }

  /** On a Cluster, reads an entry and its tags in parallel. Returns `undefined` unless that is a hit. */
  async #peek(key: string, tags: readonly string[]): Promise<RedisReading | undefined> {
    const [reply, versions] = await Promise.all([
      this.connection.runCached(PEEK, this.#entryKeys(key).slice(0, 1), []),
      this.#versions(this.#tagKeys(tags)),
    ]);
    const [entry, freshFor, stamp] = (reply as unknown[]).map(String);
    return entry !== undefined && isCurrent(stamp!, versions)
      ? { entry, freshFor: Number(freshFor) }
      : undefined;
  }

  /**
   * Reads a large entry by a plain command, while a script checks that it is fresh. A
   * write may come between the two, so this is a hit only if the script saw the same entry.
   */
  async #peekLarge(key: string, tags: readonly string[]): Promise<RedisReading | undefined> {
    const [keys, args] = this.#withTags(key, tags, undefined, []);
    const [stored, reply] = await Promise.all([
      this.connection.fieldsOf(keys[0]!, ["value", "fresh", "stamp"]).catch(() => []),
      this.connection.runCached(CHECK, keys, args),
    ]);
    const [entry, ...marks] = stored as unknown[];
    const [fresh, stamp, freshFor] = (reply as unknown[]).map(String);
    const isSame = entry && String(marks[0]) === fresh && String(marks[1]) === stamp;
    return isSame ? { entry: String(entry), freshFor: Number(freshFor) } : undefined;
  }

  /** Notes whether to read this `@cached` name as a large entry next time. A miss resets that, to save a second request. */
  #noteSize(name: string, reading: RedisReading): RedisReading {
    if (!reading.lock && reading.entry!.length >= LARGE) this.#large.add(name);
    else this.#large.delete(name);
    return reading;
  }

  /**
   * A faulty auto-pipeline fails only when it spans shards. Asking for many tags at once shows the
   * fault on the first read, where it would otherwise wait for heavy traffic.
   */
  #tryPipelining(): void {
    this.#hasTriedPipelining = true;
    if (!this.connection.isAutoPipelining) return;
    const tags = Array.from({ length: 16 }, (_, index) => String(index));
    this.#versions(this.#tagKeys(tags)).catch(noop);
  }

  /** @param lease The milliseconds for which a claim that this read makes is kept, unless it is renewed. */
  async read(key: string, { token, tags, lockTtl }: Claim, lease: number): Promise<RedisReading> {
    const name = key.slice(0, key.indexOf("("));
    let versions: Versions | undefined;
    if (this.#isSpread) {
      if (!this.#hasTriedPipelining) this.#tryPipelining();
      const hit = await this.#peek(key, tags);
      if (hit) return hit;
      versions = await this.#versions(this.#tagKeys(tags), token, ms(lease));
    } else if (this.#large.has(name) && !this.connection.mayReadCopies) {
      const hit = await this.#peekLarge(key, tags);
      if (hit) return this.#noteSize(name, hit);
    }
    const reply = await this.connection.runCached(
      READ,
      ...this.#withTags(key, tags, versions, [token, ms(lockTtl), ms(lease)]),
    );
    const [kind, entry, ...rest] = (reply as unknown[]).map(String);
    return this.#noteSize(
      name,
      kind === "fresh"
        ? { entry, freshFor: Number(rest[0]) }
        : { entry: entry || undefined, lock: { token: rest[0]!, ttl: Number(rest[1]) } },
    );
  }

  async write(
    key: string,
    { token, tags }: Claim,
    entry: string,
    ttl: number,
    stale: number,
  ): Promise<boolean> {
    // If a tag is invalidated between these two steps, the entry is stored but never served.
    const versions = this.#isSpread ? await this.#versions(this.#tagKeys(tags)) : undefined;
    const reply = await this.connection.run(
      WRITE,
      ...this.#withTags(key, tags, versions, [token, entry, ms(ttl), ms(stale)]),
    );
    if (Number(reply) !== 1) return false;
    // The tags' expiry is extended only now, so that a refused write does not keep them for the whole ttl.
    if (this.#isSpread) await this.#keep(this.#tagKeys(tags), ttl + stale);
    return true;
  }

  /** Keeps a claim and its tags for `time` more milliseconds. A claim that has ended stays ended. */
  renew(key: string, tags: readonly string[], time: number): Promise<unknown> {
    return this.#keep([this.#entryKeys(key)[1]!, ...this.#tagKeys(tags)], time);
  }

  #keep(keys: string[], time: number): Promise<unknown> {
    const groups = this.#isSpread ? keys.map((key) => [key]) : [keys];
    return Promise.all(groups.map((group) => this.connection.runCached(KEEP, group, [ms(time)])));
  }

  async release(key: string, token: string): Promise<void> {
    await this.connection.run(RELEASE, this.#entryKeys(key), [token]);
  }

  /** Deletes an entry or some tags, and publishes a notice. Returns Redis's error if publishing failed, or "". */
  async remove(notice: Notice): Promise<string> {
    const send = async (keys: string[], part: Notice): Promise<string> =>
      String(await this.connection.run(DELETE, keys, [this.channel, JSON.stringify(part)]));
    if ("key" in notice) return send(this.#entryKeys(notice.key), notice);
    if (!("tags" in notice)) return send([], notice);
    const groups = this.#isSpread ? notice.tags.map((tag) => [tag]) : [notice.tags];
    const problems = await Promise.all(groups.map((tags) => send(this.#tagKeys(tags), { tags })));
    return problems.find(Boolean) ?? "";
  }
}
