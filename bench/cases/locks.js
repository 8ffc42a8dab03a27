// Locks on Redis. `trips` is what bench/run.js counts the round trips of.
import { findAsync, instance } from "./parts.js";

const REDIS = `import { Redis } from "ioredis";
  const redis = new Redis({ host: "127.0.0.1", port: Number(process.env.REDIS_PORT) });
  await redis.flushall();`;
const ours = (decorator) => ({
  name: "wrapkit",
  imports: `import * as kit from "../../dist/node/locks.js"; ${REDIS} const store = kit.redisLocks(redis);`,
  subject: instance(
    findAsync(
      `@kit.${decorator}({ name: "find" + N, store, key: (key) => key, storeTimeout: "10s" })`,
    ),
  ),
});
// Each caller has a key of its own, so every lock is free.
const common = { awaits: true, callers: 32, cpu: true, copies: 3, call: "it.find(keys[first])" };

export const groups = [
  {
    ...common,
    work: "`@exclusive`, a free lock in Redis",
    peers: ["redis-semaphore"],
    trips: "a free lock",
    cases: [
      ours("exclusive"),
      {
        name: "redis-semaphore",
        imports: `import { Mutex } from "redis-semaphore"; ${REDIS}`,
        subject: instance(`async find(key) {
          const mutex = new Mutex(redis, "find" + N + key);
          await mutex.acquire();
          try { return key.length + N; } finally { await mutex.release(); }
        }`),
      },
    ],
  },
  {
    ...common,
    work: "`@idempotent`, a replay from Redis",
    trips: "a replay",
    cases: [ours("idempotent")],
  },
];
