import { anObject, readOptions, rule } from "../../core/base/options.js";
import { count, positiveDuration, text } from "../../core/base/rules.js";
import type { Duration } from "../../core/base/types.js";
import { isFunction, show } from "../../core/base/values.js";
import { log } from "../../core/log/loggers.js";
import { oneLine } from "../../core/log/one-line.js";
import { isRedisClient, RedisConnection, type RedisClient } from "../../stores/redis-connection.js";
import { NotSent } from "../../stores/unsupported-clients.js";
import type { CacheStore } from "../cache-store.js";
import { HeldClaims, leaseOf } from "./held-claims.js";
import { DEFAULT_MAX_ENTRIES, nearEntries } from "../memory/kept-entries.js";
import { LocalCopies, tellLocalCopies } from "./local-copies.js";
import type { Notice } from "./notice.js";
import { RedisEntries } from "./entries.js";
import { areSameTags } from "../tags.js";

export interface LocalOptions {
  /** The longest that a copy is used. Without `subscriber`, another process's invalidation takes this long. */
  ttl: Duration;
  /** The most copies. Default: 10,000. */
  max?: number | undefined;
  /** A second client, which hears of other processes' invalidations. While it is disconnected no copy is used. */
  subscriber?: RedisClient | undefined;
}

export interface RedisStoreOptions {
  /** Goes in front of every key. Default: `"wrapkit:"`. */
  prefix?: string | undefined;
  /** Keeps copies of entries in this process, so that a hit asks Redis nothing. */
  local?: LocalOptions | undefined;
}

const localRules = {
  ttl: positiveDuration,
  max: count,
  subscriber: rule<Record<PropertyKey, unknown>>(
    "an ioredis or node-redis client that can subscribe",
    (value) => isRedisClient(value) && isFunction(value.subscribe) && isFunction(value.on),
  ),
};

function localCopiesFor(redis: RedisEntries, options: object): LocalCopies {
  const {
    ttl,
    max = DEFAULT_MAX_ENTRIES,
    subscriber,
  } = readOptions("redisStore: local", options, localRules);
  if (ttl === undefined) throw new TypeError("redisStore: local: ttl is required");
  if (subscriber === redis.connection.client) {
    throw new TypeError(
      "redisStore: local: subscriber must be a second client, such as client.duplicate()",
    );
  }
  return new LocalCopies(redis, ttl, max, subscriber);
}

function storeOver(redis: RedisEntries, copies: LocalCopies | undefined): CacheStore {
  const claims = new HeldClaims(redis);
  let hasWarned = false;

  async function remove(notice: Notice): Promise<void> {
    tellLocalCopies(redis.channel, notice);
    // A read that was in flight may have brought the entry back, so the copies are dropped both before and after.
    const problem = await redis
      .remove(notice)
      .finally(() => tellLocalCopies(redis.channel, notice));
    if (!problem || hasWarned) return;
    hasWarned = true;
    const message = `redisStore cannot publish on ${redis.channel}, so local copies in other processes last until their ttl: ${problem}`;
    log(undefined, undefined, "warn", () => ({ message: oneLine(message) }));
  }

  return {
    async read(key, claim) {
      const copy = copies?.get(key);
      if (copy && areSameTags(copy.tags, claim.tags)) return { entry: copy.text };
      if (redis.connection.unsupported) throw redis.connection.unsupported;
      // While Redis is down, reads would pile up in the client. An invalidation may queue there, since it is still useful later.
      if (redis.connection.isDown) throw new NotSent("Redis is not connected");
      const request = copies?.beginRequest(key, claim.tags);
      try {
        const { entry, lock, freshFor } = await redis.read(key, claim, leaseOf(claim));
        if (lock?.token === claim.token) claims.hold(key, claim);
        if (freshFor !== undefined) copies?.keep(request!, entry!, freshFor);
        return { entry, lock };
      } finally {
        copies?.endRequest(request!);
      }
    },
    async write(key, token, entry, { ttl, stale }) {
      const claim = claims.end(token);
      if (!claim) return false;
      const request = copies?.beginRequest(key, claim.tags);
      try {
        const isStored = await redis.write(key, claim, entry, ttl, stale);
        if (isStored) copies?.keep(request!, entry, ttl);
        return isStored;
      } finally {
        copies?.endRequest(request!);
      }
    },
    async release(key, token) {
      claims.end(token);
      await redis.release(key, token);
    },
    delete: (key) => remove({ key }),
    invalidate: (tags) => remove({ tags }),
  };
}

/**
 * A store that processes share through Redis. The client stays yours to connect and close.
 *
 * @example
 * import { Redis } from "ioredis";
 * import { redisStore } from "wrapkit/cache";
 *
 * const store = redisStore(new Redis(), { prefix: "shop:" });
 */
export function redisStore(client: RedisClient, options?: RedisStoreOptions): CacheStore {
  if (!isRedisClient(client)) {
    throw new TypeError(
      `redisStore: expected an ioredis or node-redis client, got ${show(client)}`,
    );
  }
  const { prefix = "wrapkit:", local } = readOptions("redisStore", options, {
    prefix: text,
    local: anObject,
  });
  const redis = new RedisEntries(new RedisConnection(client), prefix);
  const copies = local && localCopiesFor(redis, local);
  const store = storeOver(redis, copies);
  if (copies) nearEntries.set(store, (key) => copies.get(key));
  return store;
}
