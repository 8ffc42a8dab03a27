import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import ioredis4 from "ioredis-4";
import ioredis5 from "ioredis-5";
import ioredis510 from "ioredis-5.10";
import redis4 from "redis-4";
import redis5 from "redis-5";
import { tsImport } from "tsx/esm/api";
import { cached, invalidate, redisStore } from "../../dist/node/cache.js";
import { resetAll } from "../../dist/node/testing.js";

// The newest version of each client is in the main suite.
const { eventually, host, startAlone, startCluster } = await tsImport(
  "../support/redis.ts",
  import.meta.url,
);

let alone, cluster;
before(async () => ([alone, cluster] = await Promise.all([startAlone(), startCluster()])));
after(() => Promise.all([alone.stop(), cluster.stop()]));

const ignore = () => {};
async function ready(client) {
  client.on("error", ignore);
  if ("status" in client) await new Promise((resolve) => client.once("ready", resolve));
  else await client.connect();
  return client;
}

const io = (Redis, options) => () => ready(new Redis({ host, port: alone.port, ...options }));
const ioCluster = (Redis, options) => () =>
  ready(
    new Redis.Cluster([{ host, port: cluster.port }], { slotsRefreshTimeout: 20_000, ...options }),
  );
const node = (redis, options) => () =>
  ready(redis.createClient({ socket: { host, port: alone.port }, ...options }));
const nodeCluster = (redis) => () =>
  ready(redis.createCluster({ rootNodes: [{ socket: { host, port: cluster.port } }] }));
const pipelining = { enableAutoPipelining: true };

let tests = 0;
async function service(t, connect, { hashTag = "", isLocal = false } = {}) {
  const clients = await Promise.all(isLocal ? [connect(), connect()] : [connect()]);
  t.after(async () => {
    resetAll();
    for (const client of clients) await (client.destroy ? client.destroy() : client.disconnect());
  });
  const prefix = `${hashTag}${tests++}:`;
  const local = isLocal ? { ttl: "1h", subscriber: clients[1] } : undefined;
  const store = redisStore(clients[0], { prefix, local });
  const lines = [];
  const logger = Object.fromEntries(
    ["info", "warn", "error"].map((level) => [level, (text) => lines.push(`${level}: ${text}`)]),
  );
  const made = { store, prefix, lines, row: "old" };
  const options = { name: "rows", ttl: "1h", storeTimeout: "10s", store, logger };
  made.find = cached({ ...options, tags: (id) => ["all", `row:${id}`] })(async () => made.row);
  made.findAll = async () => [
    ...new Set(await Promise.all(Array.from({ length: 30 }, (_, id) => made.find(id)))),
  ];
  return made;
}

describe("the cache works on", () => {
  for (const [name, connect, options] of [
    ["ioredis 4", io(ioredis4)],
    ["ioredis 4 with auto-pipelining", io(ioredis4, pipelining)],
    ["an ioredis 4 Cluster", ioCluster(ioredis4)],
    ["ioredis 5.10 with auto-pipelining", io(ioredis510, pipelining)],
    ["an ioredis 5.10 Cluster", ioCluster(ioredis510)],
    [
      "an ioredis 5.10 Cluster with auto-pipelining and a hash tag",
      ioCluster(ioredis510, pipelining),
      { hashTag: "{shop}" },
    ],
    ["an ioredis 5.11 Cluster with auto-pipelining", ioCluster(ioredis5, pipelining)],
    ["node-redis 4", node(redis4)],
    ["node-redis 5", node(redis5)],
    ["a node-redis 5 Cluster", nodeCluster(redis5)],
  ]) {
    test(name, async (t) => {
      const rows = await service(t, connect, options);
      await rows.findAll();
      rows.row = "new";
      assert.deepEqual(await rows.findAll(), ["old"]);
      await invalidate(rows.store, ["all", "row:1"], { storeTimeout: "10s" });
      assert.deepEqual([await rows.findAll(), rows.lines], [["new"], []]);
    });

    test(`${name}, with local copies`, async (t) => {
      const rows = await service(t, connect, { ...options, isLocal: true });
      const servers = name.includes("Cluster") ? cluster.masters : alone.masters;
      await eventually(async () => {
        rows.row = "old";
        await rows.find(1);
        for (const server of servers) server.cli("flushall");
        rows.row = "new";
        const isCopied = (await rows.find(1)) === "old";
        if (!isCopied) await cached.of(rows.find).delete(1);
        return isCopied;
      });
      servers[0].cli("publish", `${rows.prefix}invalidations`, '{"tags":["tag:all"]}');
      await eventually(async () => (await rows.find(1)) === "new");
    });
  }
});

describe("one warning names the cause, and the method runs, on", () => {
  for (const [name, connect, cause] of [
    ["a node-redis 4 Cluster", nodeCluster(redis4), /^warn: .*node-redis 4 Cluster/],
    ["node-redis 4 in legacyMode", node(redis4, { legacyMode: true }), /^warn: .*legacyMode/],
    [
      "an ioredis 5.10 Cluster with auto-pipelining",
      ioCluster(ioredis510, pipelining),
      /^warn: .*auto-pipelining/,
    ],
    [
      "an ioredis 4 Cluster with auto-pipelining",
      ioCluster(ioredis4, pipelining),
      /^warn: .*auto-pipelining/,
    ],
  ]) {
    test(name, async (t) => {
      const rows = await service(t, connect);
      assert.equal(await rows.find(1), "old");
      assert.match(rows.lines[0], cause);
      rows.row = "new";
      for (let round = 0; round < 3; round++) assert.deepEqual(await rows.findAll(), ["new"]);
      assert.equal(rows.lines.length, 1);
    });
  }
});

test("an invalidation in legacyMode does not pass for confirmed", async (t) => {
  const { store } = await service(t, node(redis4, { legacyMode: true }));
  await assert.rejects(invalidate(store, ["all"]), /legacyMode/);
});
