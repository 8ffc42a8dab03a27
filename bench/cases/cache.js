// Hits of the shared cache. bench/run.js starts a Redis, and passes its port in REDIS_PORT.
import { instance, ROW } from "./parts.js";

const REDIS = `import { Redis } from "ioredis";
  const address = { host: "127.0.0.1", port: Number(process.env.REDIS_PORT) };
  const redis = new Redis(address);
  await redis.flushall();`;
const BENTO = `import { BentoCache, bentostore } from "bentocache";
  import { memoryDriver } from "bentocache/drivers/memory";
  import { redisBusDriver, redisDriver } from "bentocache/drivers/redis";`;
const MEMORY_LAYER = '.useL1Layer(memoryDriver({ maxItems: 10000, maxSize: "500mb" }))';
const REDIS_LAYER = ".useL2Layer(redisDriver({ connection: redis }))";

// In these, `load` is source text that defines the function which makes the value.
const ours = (store, load) => ({
  name: "wrapkit",
  imports: `import * as kit from "../../dist/node/cache.js"; ${REDIS} ${load} const store = ${store};`,
  subject: instance(
    '@kit.cached({ name: "users.find" + N, ttl: "1h", tags: (key) => [key], storeTimeout: "10s", store }) async find(key) { return load(); }',
  ),
});
const bentocache = (layers, load) => ({
  name: "bentocache",
  imports: `${BENTO} ${REDIS} ${load} const bento = new BentoCache({ default: "it", stores: { it: bentostore()${layers} } });`,
  subject: instance(
    'find(key) { return bento.getOrSet({ key: "users.find" + N + key, factory: load, ttl: "1h", tags: [key] }); }',
  ),
});
const plainRedis = (load) => ({
  name: "GET and JSON.parse",
  imports: `${REDIS} ${load}`,
  subject: instance(`async find(key) {
    const text = await redis.get(key);
    if (text) return JSON.parse(text);
    await redis.set(key, JSON.stringify(load()));
    return load();
  }`),
});

function groupsFor(size, value) {
  const load = `${ROW} const load = () => ${value};`;
  const common = {
    peers: ["bentocache"],
    awaits: true,
    callers: 32,
    cpu: true,
    copies: 3,
    call: "it.find(key).then((found) => +!!found)",
  };
  const inRedis = [
    ours("kit.redisStore(redis)", load),
    bentocache(REDIS_LAYER, load),
    plainRedis(load),
  ];
  return [
    {
      ...common,
      work: `\`@cached\` hit in memory, ${size}`,
      featured: size === "100 rows",
      cases: [ours("kit.memoryStore()", load), bentocache(MEMORY_LAYER, load)],
    },
    {
      ...common,
      work: `\`@cached\` hit in Redis, ${size}`,
      wire: size,
      featured: size === "1 row",
      cases: inRedis,
    },
    {
      ...common,
      work: `Redis's own CPU for that hit of ${size}`,
      cpu: "redis",
      cases: inRedis,
    },
    {
      ...common,
      work: `\`@cached\` hit in a local copy, ${size}`,
      cases: [
        ours(
          'kit.redisStore(redis, { local: { ttl: "1h", subscriber: redis.duplicate() } })',
          load,
        ),
        bentocache(
          `${MEMORY_LAYER}${REDIS_LAYER}.useBus(redisBusDriver({ connection: address }))`,
          load,
        ),
      ],
    },
  ];
}

export const groups = [
  ...groupsFor("1 row", "row(7)"),
  ...groupsFor("100 rows", "Array.from({ length: 100 }, (_, id) => row(id))"),
];
