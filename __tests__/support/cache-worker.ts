// One process of a fleet. It runs the commands that its parent sends, and answers each.
import { Cluster, Redis } from "ioredis";
import { RateLimiterRedis } from "rate-limiter-flexible";
import { rateLimit } from "wrapkit";
import { cached, invalidates, redisStore } from "wrapkit/cache";

const { port, cachePort, isCluster, isLocal } = JSON.parse(process.argv[2]);
const host = "127.0.0.1";
// This server stands for the database. The cache may be on the same one, or on a Cluster.
const redis = new Redis({ host, port });
const connect = () =>
  isCluster
    ? new Cluster([{ host, port: cachePort }], { slotsRefreshTimeout: 20_000 })
    : redis.duplicate();
const client = connect();
const store = redisStore(client, isLocal ? { local: { ttl: "1m", subscriber: connect() } } : {});
const gate = redis.duplicate();
// These tests are about locks. A busy machine must not turn them into tests of the timeout.
const common = { store, storeTimeout: "20s", tags: (id) => [`row:${id}`] };
const limiter = new RateLimiterRedis({ storeClient: redis, points: 100, duration: 600 });

async function load(id, held) {
  const value = await redis.get(`db:${id}`);
  await redis.incr(`runs:${id}`);
  if (held) await gate.blpop(`gate:${id}`, 0);
  return value;
}

class Rows {
  @cached({ name: "rows", ttl: "10m", lockTtl: "2m", key: (id) => id, ...common }) async find(
    id,
    held,
  ) {
    return load(id, held);
  }
  @invalidates(common) async save(id, value) {
    await redis.set(`db:${id}`, value);
  }
  @rateLimit({ limiter, storeTimeout: "20s" }) async limited() {
    return "admitted";
  }
}

const rows = new Rows();
process.on("message", async ({ id, method, args, times }) => {
  const calls = Array.from({ length: times }, () =>
    rows[method](...args).catch((error) => error.code ?? String(error)),
  );
  process.send({ id, results: await Promise.all(calls) });
});
process.on("disconnect", () => process.exit());
Promise.all([redis.ping(), client.ping()]).then(() => process.send("ready"));
