import { configure } from "wrapkit";
import { exclusive, idempotent, redisLocks } from "wrapkit/locks";
import { memoryLogger } from "../../support/helpers.js";
import { clientKinds, clientPool } from "../../support/redis-clients.js";
import { startAlone, startCluster, startSentinel } from "../../support/redis.js";
import { formatContract } from "./format-contract.js";
import { outcome, until } from "./setup.js";
import { storeContract } from "./store-contract.js";

const clients = clientPool();
const servers = {};
/** For each topology, a plain client of each master. */
const admins = {};
beforeAll(async () => {
  const starts = { alone: startAlone, cluster: startCluster, sentinel: startSentinel };
  for (const [topology, start] of Object.entries(starts)) {
    servers[topology] = await start();
    admins[topology] = await Promise.all(
      servers[topology].masters.map(({ port }) => clients.connect("ioredis", port)),
    );
  }
});
beforeEach(async () => {
  configure({ logger: memoryLogger() });
  for (const admin of Object.values(admins).flat()) await admin.flushall();
});
afterAll(async () => {
  await clients.close();
  await Promise.all(Object.values(servers).map((server) => server.stop()));
});

async function forEachKey(topology, action) {
  const results = [];
  for (const admin of admins[topology])
    for (const key of await admin.keys("*")) results.push(await action(admin, key));
  return results;
}

const connect = (kind, options) =>
  clients.connect(kind, servers[clientKinds[kind][0]].port, options);
const once = (store, method) =>
  idempotent({ name: "pay", store, key: (id) => id, storeTimeout: "20s" })(async () => method());

describe.each(["ioredis", "node-redis", "ioredis on a Cluster", "node-redis on a Cluster"])(
  "redisLocks with %s",
  (kind) => {
    const [topology] = clientKinds[kind];
    const own = clientPool();
    let pair;
    beforeAll(async () => {
      const { port } = servers[topology];
      pair = [await own.connect(kind, port), await own.connect(kind, port)];
      // A Cluster's client connects to a node on first use, under timers of its own.
      for (const client of pair)
        for (let key = 0; key < 20; key++) await client.get(`warm up ${key}`);
    });
    afterAll(() => own.close());

    storeContract(() => ({
      store: redisLocks(pair[0]),
      other: redisLocks(pair[1]),
      async silence() {
        // Scripts count as writes, so they wait while the command that ends the pause does not.
        const all = (...args) =>
          Promise.all(admins[topology].map((admin) => admin.client(...args)));
        await all("PAUSE", 20_000, "WRITE");
        return () => all("UNPAUSE");
      },
      age: (ms) =>
        forEachKey(topology, async (admin, key) =>
          admin.pexpire(key, (await admin.pttl(key)) - ms),
        ),
      records: () =>
        forEachKey(topology, async (admin, key) => ({
          key,
          ...(await admin.hgetall(key)),
          left: await admin.pttl(key),
        })),
    }));
  },
);

test.each(Object.keys(clientKinds))("redisLocks takes %s, as redisStore does", async (kind) => {
  const store = redisLocks(await connect(kind));
  const lock = exclusive({ name: "job", store, wait: 0, storeTimeout: "20s" })(async (work) =>
    work(),
  );
  expect(await lock(() => outcome(lock(() => "inner")))).toBe("LOCKED");
  expect(await lock(() => "free")).toBe("free");
  expect([await once(store, () => 1)("k"), await once(store, () => 2)("k")]).toEqual([1, 1]);
});

describe.each(["ioredis", "node-redis"])("with %s", (kind) => {
  test("prefix follows the client's keyPrefix, and keeps stores apart", async () => {
    const client = await connect(kind, { keyPrefix: "app:" });
    expect(await once(redisLocks(client), () => 1)("k")).toBe(1);
    expect(await once(redisLocks(client, { prefix: "shop:" }), () => 2)("k")).toBe(2);
    expect((await forEachKey("alone", (_admin, key) => key.slice(0, -43))).sort()).toEqual([
      "app:shop:lease:",
      "app:wrapkit:lease:",
    ]);
  });

  test("a Redis that has forgotten the scripts is sent them again", async () => {
    const store = redisLocks(await connect(kind));
    const forget = () => admins.alone[0].script("FLUSH");
    await once(store, () => 1)("warm up");
    expect(await once(store, forget)("k")).toBe("OK");
    await forget();
    expect(await once(store, () => "again")("k")).toBe("OK");
  });

  test("a full Redis refuses new calls, and still replays", async () => {
    const store = redisLocks(await connect(kind));
    const work = jest.fn(() => "paid");
    await once(store, work)("old");
    await admins.alone[0].config("SET", "maxmemory", "1");
    try {
      await expect(once(store, work)("new")).rejects.toMatchObject({
        code: "LOCK_STORE_FAILED",
        cause: { message: expect.stringContaining("OOM") },
      });
      expect(await once(store, work)("old")).toBe("paid");
    } finally {
      await admins.alone[0].config("SET", "maxmemory", "0");
    }
    expect(work).toHaveBeenCalledTimes(1);
  });

  test("a client that is closed fails closed", async () => {
    const own = clientPool();
    const client = await own.connect(kind, servers.alone.port);
    await own.close();
    await until(() => client.status === "end" || client.isOpen === false);
    const work = jest.fn();
    expect(await outcome(once(redisLocks(client), work)("k"))).toBe("LOCK_STORE_FAILED");
    expect(work).not.toHaveBeenCalled();
  });

  describe("the stored format", () => {
    formatContract("redis", async () => ({
      store: redisLocks(await connect(kind)),
      read: () =>
        forEachKey("alone", async (admin, key) => ({ key, ...(await admin.hgetall(key)) })),
      async load(records) {
        for (const { key, ...fields } of records)
          await admins.alone[0].multi().hset(key, fields).expire(key, 600).exec();
      },
    }));
  });
});

test("redisLocks refuses what is no client", () => {
  expect(() => redisLocks({})).toThrow(/redisLocks: expected an ioredis or node-redis client/);
});
