import { readOptions } from "../core/base/options.js";
import { text } from "../core/base/rules.js";
import { isFunction, isObject, show } from "../core/base/values.js";
import type { CacheStore } from "./cache-store.js";
import { DELETE, READ, RELEASE, WRITE } from "./redis-scripts.js";

/** An ioredis or a node-redis client. */
export type RedisClient =
  | { readonly status: string; call: (...args: never) => unknown }
  | { readonly isReady: boolean; sendCommand: (...args: never) => unknown };

export interface RedisStoreOptions {
  /** Goes in front of every key. Default: `"wrapkit:"`. */
  prefix?: string | undefined;
}

interface Connection {
  /** Whether a command would only wait in the client's queue. */
  isDown(): boolean;
  evaluate(args: string[]): Promise<unknown>;
}

function connectionOf(client: unknown): Connection {
  if (isObject(client)) {
    const { call, sendCommand } = client;
    if (isFunction(call) && "status" in client) {
      return {
        isDown: () => ["reconnecting", "close", "end"].includes(client.status as string),
        evaluate: async (args) => (client.call as typeof call)("eval", args),
      };
    }
    if (isFunction(sendCommand) && "isReady" in client) {
      return {
        isDown: () => !client.isReady,
        evaluate: async (args) => (client.sendCommand as typeof sendCommand)(["EVAL", ...args]),
      };
    }
  }
  throw new TypeError(`redisStore: expected an ioredis or node-redis client, got ${show(client)}`);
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
  const connection = connectionOf(client);
  const { prefix = "wrapkit:" } = readOptions("redisStore", options, { prefix: text });
  const keysOf = (key: string): string[] => [`${prefix}entry:${key}`, `${prefix}lock:${key}`];
  const tagKey = (tag: string): string => `${prefix}tag:${tag}`;
  const ms = (time: number): string => String(Math.ceil(time));

  // EVAL, not EVALSHA: sending a script again after NOSCRIPT would let later commands overtake it.
  const run = (script: string, keys: string[], ...args: string[]): Promise<unknown> =>
    connection.evaluate([script, String(keys.length), ...keys, ...args]);

  return {
    async read(key, { token, tags, lockTtl, life, unreadable }) {
      // Reads would pile up in the client. Invalidations may: they still count when Redis is back.
      if (connection.isDown()) throw new Error("Redis is not connected");
      const args = [token, ms(lockTtl), ms(life), ...(unreadable ? [unreadable] : [])];
      const reply = await run(READ, [...keysOf(key), ...tags.map(tagKey)], ...args);
      const [entry, holder, ttl] = (reply as unknown[]).map(String);
      return {
        entry: entry || undefined,
        lock: holder === undefined ? undefined : { token: holder, ttl: Number(ttl) },
      };
    },
    async write(key, token, entry, { ttl, stale }) {
      return Number(await run(WRITE, keysOf(key), token, entry, ms(ttl), ms(stale))) === 1;
    },
    async release(key, token) {
      await run(RELEASE, keysOf(key), token);
    },
    async delete(key) {
      await run(DELETE, keysOf(key));
    },
    async invalidate(tags) {
      await run(DELETE, tags.map(tagKey));
    },
  };
}
