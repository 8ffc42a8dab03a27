// These scripts define the records in Redis (docs/lock-format.md), which later releases must go on
// reading. Each touches one key, so it runs on a Cluster too. ARGV starts with the call's token.
import { readOptions } from "../core/base/options.js";
import { text } from "../core/base/rules.js";
import { show } from "../core/base/values.js";
import { isRedisClient, RedisConnection, type RedisClient } from "../stores/redis-connection.js";
import { NotSent } from "../stores/unsupported-clients.js";
import { LockStore, type Bid } from "./lock-store.js";

const READ = "local record = redis.call('HMGET', KEYS[1], 'token', 'fingerprint', 'result')";
const IS_RUNNING = "record[1] == ARGV[1] and not record[3]";

/** ARGV: the fingerprint and the lease. It gives nothing, or the other call's fingerprint and any result. */
const TAKE = `${READ}
if record[1] and not (${IS_RUNNING}) then return {record[2], record[3] or nil} end
redis.call('HSET', KEYS[1], 'token', ARGV[1], 'fingerprint', ARGV[2])
redis.call('PEXPIRE', KEYS[1], ARGV[3])
return {}`;

/** ARGV: the lease. */
const RENEW = `${READ}
if ${IS_RUNNING} then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return record[1] == ARGV[1] and 1 or 0`;

/** ARGV: the fingerprint, the result and the ttl. */
const FINISH = `${READ}
if record[1] and not (${IS_RUNNING}) then return record[1] == ARGV[1] and 1 or 0 end
redis.call('HSET', KEYS[1], 'token', ARGV[1], 'fingerprint', ARGV[2], 'result', ARGV[3])
redis.call('PEXPIRE', KEYS[1], ARGV[4])
return 1`;

const FREE = `${READ}
if ${IS_RUNNING} then redis.call('DEL', KEYS[1]) end
return 0`;

const whole = (ms: number): string => String(Math.ceil(ms));

/**
 * A lock store that processes share through Redis. It takes every client that `redisStore` does,
 * which stays yours to connect and close. Redis must not evict: set `maxmemory-policy noeviction`.
 *
 * @example
 * import { Redis } from "ioredis";
 * import { redisLocks } from "wrapkit/locks";
 *
 * const store = redisLocks(new Redis(), { prefix: "shop:" });
 */
export function redisLocks(
  client: RedisClient,
  options?: { prefix?: string | undefined },
): LockStore {
  if (!isRedisClient(client))
    throw new TypeError(
      `redisLocks: expected an ioredis or node-redis client, got ${show(client)}`,
    );
  const { prefix = "wrapkit:" } = readOptions("redisLocks", options, { prefix: text });
  const connection = new RedisConnection(client);
  const run = (script: string, { key, token }: Bid, ...args: string[]): Promise<unknown> => {
    if (connection.unsupported) return Promise.reject(connection.unsupported);
    // Requests would pile up in the client.
    if (connection.isDown) return Promise.reject(new NotSent("Redis is not connected"));
    return connection.runCached(script, [`${prefix}lease:${key}`], [token, ...args]);
  };
  return new LockStore({
    async take(bid) {
      const reply = (await run(TAKE, bid, bid.fingerprint, whole(bid.lease))) as unknown[];
      const [fingerprint, result] = reply.map(String);
      return fingerprint === undefined ? undefined : { fingerprint, result };
    },
    renew: async (bid) => Number(await run(RENEW, bid, whole(bid.lease))) === 1,
    finish: async (bid, result, ttl) =>
      Number(await run(FINISH, bid, bid.fingerprint, result, whole(ttl))) === 1,
    free: async (bid) => void (await run(FREE, bid)),
  });
}
