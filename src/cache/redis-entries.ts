import { outcomeOf } from "../core/base/outcome.js";
import { isPlainObject } from "../core/base/values.js";
import type { Claim, Reading } from "./cache-store.js";
import { hashOf } from "./hash.js";
import type { Notice } from "./notice.js";
import type { RedisConnection } from "./redis-connection.js";
import { DELETE, PEEK, READ, RELEASE, VERSION, WRITE } from "./redis-scripts.js";

/** The version of each tag, by the whole name of its key. */
type Versions = Record<string, string>;

/** A reading from Redis. One with `freshFor` may be copied for that many milliseconds. */
export type RedisReading = Reading & { readonly freshFor?: number | undefined };

const ms = (time: number): string => String(Math.ceil(time));

function parseStamp(stamp: string): Versions | undefined {
  const { failed, value } = outcomeOf(() => JSON.parse(stamp));
  return !failed && isPlainObject(value) ? (value as Versions) : undefined;
}

/** Entries, locks and tags as keys in Redis. */
export class RedisEntries {
  /** Whether keys are spread over a Cluster's shards, so that no script can reach an entry and its tags. */
  readonly #isSpread: boolean;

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

  #scriptKeys(key: string, tags: readonly string[]): string[] {
    return this.#isSpread
      ? this.#entryKeys(key)
      : [...this.#entryKeys(key), ...this.#tagKeys(tags)];
  }

  async #versions(tagKeys: readonly string[], ...args: string[]): Promise<Versions> {
    const replies = await Promise.all(
      tagKeys.map((key) => this.connection.runCached(VERSION, [key], args)),
    );
    return Object.fromEntries(replies.map((reply) => (reply as unknown[]).map(String))) as Versions;
  }

  /** On a Cluster, asks for an entry and its tags side by side. Gives only a hit. */
  async #peek(key: string, { tags, unreadable }: Claim): Promise<RedisReading | undefined> {
    const [reply, versions] = await Promise.all([
      this.connection.runCached(PEEK, this.#entryKeys(key).slice(0, 1), []),
      this.#versions(this.#tagKeys(tags)),
    ]);
    const [entry, freshFor, text] = (reply as unknown[]).map(String);
    const stamp = entry !== undefined && entry !== unreadable && parseStamp(text!);
    const isCurrent =
      stamp && Object.entries(stamp).every(([tag, version]) => versions[tag] === version);
    return isCurrent ? { entry, freshFor: Number(freshFor) } : undefined;
  }

  async read(key: string, claim: Claim): Promise<RedisReading> {
    const { token, tags, lockTtl, life, unreadable } = claim;
    let own: Versions | undefined;
    if (this.#isSpread) {
      const hit = await this.#peek(key, claim);
      if (hit) return hit;
      own = await this.#versions(this.#tagKeys(tags), ms(life), token);
    }
    // The entry or the lock may have tags that this call lacks, if tags depend on more than the key.
    let others: Versions | undefined;
    for (;;) {
      const args = [token, ms(lockTtl), ms(life)];
      if (own ?? others ?? unreadable)
        args.push(JSON.stringify(own ?? {}), JSON.stringify(others ?? {}));
      if (unreadable) args.push(unreadable);
      const reply = await this.connection.runCached(READ, this.#scriptKeys(key, tags), args);
      const [kind, text, ...rest] = (reply as unknown[]).map(String);
      if (kind === "fresh") return { entry: text, freshFor: others ? undefined : Number(rest[0]) };
      if (kind === "locked")
        return { entry: text || undefined, lock: { token: rest[0]!, ttl: Number(rest[1]) } };
      others = { ...others, ...(await this.#versionsIn(text!)) };
    }
  }

  /** The present versions of a stamp's tags. A name that is not one of this store's has none. */
  async #versionsIn(stamp: string): Promise<Versions> {
    const parsed = parseStamp(stamp);
    if (!parsed) throw new TypeError("The cached entry has a stamp that cannot be read");
    const names = Object.keys(parsed);
    const { keyPrefix } = this.connection;
    const ours = names.filter((name) => name.startsWith(`${keyPrefix}${this.prefix}tag:`));
    return {
      ...Object.fromEntries(names.map((name) => [name, ""])),
      ...(await this.#versions(ours.map((name) => name.slice(keyPrefix.length)))),
    };
  }

  async write(
    key: string,
    { token, tags }: Claim,
    entry: string,
    ttl: number,
    stale: number,
  ): Promise<boolean> {
    // If a tag is invalidated between these two steps, the entry is stored, but is void.
    const versions = this.#isSpread
      ? await this.#versions(this.#tagKeys(tags), ms(ttl + stale))
      : {};
    const args = [token, entry, ms(ttl), ms(stale), JSON.stringify(versions)];
    return Number(await this.connection.run(WRITE, this.#scriptKeys(key, tags), args)) === 1;
  }

  async release(key: string, token: string): Promise<void> {
    await this.connection.run(RELEASE, this.#entryKeys(key), [token]);
  }

  /** Deletes an entry or some tags, and announces it. Gives why it could not be announced, or "". */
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
