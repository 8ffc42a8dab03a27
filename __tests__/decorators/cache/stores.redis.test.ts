import { drain } from "wrapkit";
import { cached, invalidate, redisStore } from "wrapkit/cache";
import { sleep } from "../../support/helpers.js";
import { clientKinds, clientPool } from "../../support/redis-clients.js";
import { AGE, eventually, startAlone, startCluster, startSentinel } from "../../support/redis.js";
import { describeFailures } from "./failure-contract.js";
import { describeStore } from "./store-contract.js";

const adminClients = clientPool();
let topologies;
beforeAll(async () => {
  const [alone, sentinel, cluster] = await Promise.all([
    startAlone(),
    startSentinel(),
    startCluster(),
  ]);
  topologies = { alone, sentinel, cluster };
  // Each master gets a client that stays connected, since starting redis-cli takes longer than most tests.
  for (const topology of Object.values(topologies))
    topology.admins = await Promise.all(
      topology.masters.map(({ port }) => adminClients.connect("ioredis", port)),
    );
});
afterAll(async () => {
  await adminClients.close();
  await Promise.all(Object.values(topologies).map(({ stop }) => stop()));
});

const WITHOUT_EXPIRY =
  "local n = 0 for _, key in ipairs(redis.call('KEYS', '*')) do if redis.call('PTTL', key) == -1 then n = n + 1 end end return n";

describe.each(Object.keys(clientKinds))("redisStore on %s", (kind) => {
  const clients = clientPool();
  const topology = () => topologies[clientKinds[kind][0]];
  const connect = (options, as = kind) => clients.connect(as, topology().port, options);
  const onMasters = (...command) =>
    Promise.all(topology().admins.map((admin) => admin.call(...command)));
  const keys = () => onMasters("keys", "*");
  const counter = (store, options) => {
    let runs = 0;
    return cached({
      name: "rows",
      ttl: "1m",
      storeTimeout: "10s",
      tags: ["all"],
      store,
      ...options,
    })(async () => ++runs);
  };
  let client;
  beforeAll(async () => (client = await connect({ keyPrefix: "app:" })));
  beforeEach(() => onMasters("flushall"));
  afterEach(async () => {
    for (const count of await onMasters("eval", WITHOUT_EXPIRY, 0)) expect(count).toBe(0);
  });
  afterAll(() => clients.close());

  // Redis keeps its own time, so these waits are real.
  describeStore(() => redisStore(client, { prefix: "test:" }), sleep);
  describeFailures(
    () => redisStore(client, { prefix: "test:" }),
    sleep,
    (ms) => onMasters("eval", AGE, 0, ms),
  );

  test("the client's keyPrefix keeps two tenants apart", async () => {
    const other = redisStore(await connect({ keyPrefix: "other:" }));
    const find = (store, tenant) =>
      cached({ name: "rows", ttl: "1m", storeTimeout: "10s", store })(async () => tenant)();
    expect([await find(redisStore(client), "mine"), await find(other, "theirs")]).toEqual([
      "mine",
      "theirs",
    ]);
    expect((await keys()).flat().filter((key) => !/^(app|other):wrapkit:/.test(key))).toEqual([]);
  });

  /** The milliseconds left to each key that matches. */
  const lives = async (pattern = /./) =>
    Promise.all(
      (await keys()).flatMap((held, shard) =>
        held.filter((key) => pattern.test(key)).map((key) => topology().admins[shard].pttl(key)),
      ),
    );

  test("a load that stores nothing leaves no key for the whole ttl", async () => {
    const store = redisStore(client);
    const options = { name: "rows", ttl: "30d", storeTimeout: "10s", tags: (id) => [id], store };
    const find = cached({ ...options, keep: (row) => row !== null })(async (id) => {
      if (id === "failing") throw new Error("down");
      if (id === "deleted") await cached.of(find).delete(id);
      return id === "missing" ? null : id;
    });
    await Promise.allSettled(["failing", "deleted", "missing"].map((id) => find(id)));
    expect(Math.max(0, ...(await lives()))).toBeLessThanOrEqual(20_000);

    await find("stored");
    for (const life of await lives(/stored|name:/)) expect(life).toBeGreaterThan(29 * 86_400_000);
  });

  test("a read that is run again, late, brings no invalidated entry back", async () => {
    const store = redisStore(client);
    const claim = { token: "t", tags: ["name:rows", "tag:all"], lockTtl: 1e4, life: 1e5 };
    const find = counter(store);
    await store.read("rows(0)", claim);
    await store.release("rows(0)", "t");
    expect(await find(1)).toBe(1);
    await invalidate(store, ["all"], { storeTimeout: "10s" });
    await store.read("rows(0)", claim);
    await store.release("rows(0)", "t");
    expect(await find(1)).toBe(2);
  });

  describe("a large entry", () => {
    /** Gives the number of the run whose result answered. Its first two hits are behind it. */
    async function large(through = client) {
      let runs = 0;
      // The hash tag keeps a Cluster's keys on one shard, where one script can reach them all.
      const store = redisStore(through, { prefix: "{large}:" });
      const options = {
        name: "rows",
        ttl: "1m",
        stale: "1h",
        storeTimeout: "10s",
        tags: ["all"],
        store,
      };
      const load = cached(options)(async () => [++runs, "x".repeat(10_000)]);
      const find = async () => (await load())[0];
      expect([await find(), await find(), await find()]).toEqual([1, 1, 1]);
      return { find, store, controls: cached.of(load) };
    }
    const command = () => ("status" in client ? "hmget" : "hmGet");

    test("is not served once it is invalidated, deleted or stale", async () => {
      const { find, store, controls } = await large();
      await invalidate(store, ["all"], { storeTimeout: "10s" });
      expect([await find(), await find(), await find()]).toEqual([2, 2, 2]);
      await controls.delete();
      expect([await find(), await find(), await find()]).toEqual([3, 3, 3]);
      await onMasters("eval", AGE, 0, 61_000);
      await find();
      await drain();
      expect(await find()).toBe(4);
    });

    const copyReaders = {
      "ioredis on a Cluster": { scaleReads: "slave" },
      "node-redis": { RESP: 3, clientSideCache: {} },
      "node-redis on a Cluster": { useReplicas: true },
      "node-redis under Sentinel": { replicaPoolSize: 1 },
    };
    if (copyReaders[kind]) {
      test("is read by a script, if the client may read a copy", async () => {
        const reader = await connect(copyReaders[kind]);
        const asked = jest.spyOn(reader, command());
        await large(reader);
        expect(asked).not.toHaveBeenCalled();
      });
    }
    if (kind === "node-redis under Sentinel") return;

    test("is read by a plain command, which is not trusted if it is old or fails", async () => {
      const asked = jest.spyOn(client, command());
      const { find, store } = await large();
      const old = await asked.mock.results.at(-1).value;
      expect(old[0].length).toBeGreaterThan(10_000);
      await invalidate(store, ["all"], { storeTimeout: "10s" });
      asked.mockResolvedValue(old);
      expect([await find(), await find(), await find()]).toEqual([2, 2, 2]);
      asked.mockRejectedValue(new Error("NOPERM"));
      expect(await find()).toBe(2);
    });
  });

  if (clientKinds[kind][0] === "cluster") {
    test("entries spread over the shards, even with braces in their keys, and one tag removes them all", async () => {
      const store = redisStore(client);
      const find = counter(store);
      const findAll = () => Promise.all(Array.from({ length: 60 }, (_, id) => find({ a: {}, id })));
      const first = await findAll();
      expect(await findAll()).toEqual(first);
      for (const held of await keys()) expect(held.length).toBeGreaterThan(8);
      await invalidate(store, ["all"], { storeTimeout: "10s" });
      expect(Math.min(...(await findAll()))).toBe(61);
    });

    test("a tag with half a surrogate pair finds its shard", async () => {
      const store = redisStore(client);
      const find = counter(store, { tags: ["a\ud800"] });
      expect([await find(), await find()]).toEqual([1, 1]);
      await invalidate(store, ["a\ud800"], { storeTimeout: "10s" });
      expect(await find()).toBe(2);
    });

    test("a prefix with a hash tag keeps its keys' names, on one shard", async () => {
      const find = counter(redisStore(client, { prefix: "{shop}:" }));
      expect([await find(1), await find(1)]).toEqual([1, 1]);
      expect((await keys()).filter((held) => held.length > 0)).toEqual([
        expect.arrayContaining(["app:{shop}:entry:rows(1)"]),
      ]);
    });
  }

  describe("with local copies", () => {
    const scripts = async () =>
      [
        ...(await onMasters("info", "commandstats"))
          .join()
          .matchAll(/cmdstat_eval\w*:calls=(\d+)/g),
      ].reduce((sum, [, calls]) => sum + Number(calls), 0);
    const isLocal = async (find) => {
      await find();
      const before = await scripts();
      await find();
      return (await scripts()) === before;
    };
    // A pool cannot subscribe. Each test has a prefix of its own, so that no earlier store hears it.
    const subscriber = () => connect({}, kind.replace("'s pool", ""));
    let prefix,
      tests = 0;
    beforeEach(() => (prefix = `local${tests++}:`));
    // This goes round wrapkit's own store, as another process's invalidation does. It blocks, so
    // that a subscriber which was cut off cannot reconnect first.
    const invalidateElsewhere = (announce) => {
      for (const master of topology().masters) master.cli("flushall");
      if (announce)
        topology().masters[0].cli("publish", `app:${prefix}invalidations`, '{"tags":["tag:all"]}');
    };

    test("a hit asks Redis nothing, and an announced invalidation drops the copy", async () => {
      const find = counter(
        redisStore(client, { prefix, local: { ttl: "1h", subscriber: await subscriber() } }),
      );
      await eventually(() => isLocal(find));
      invalidateElsewhere(true);
      await eventually(async () => (await find()) === 2);
    });

    test("no copy from before the subscriber was cut off is used, and copies resume", async () => {
      const find = counter(
        redisStore(client, { prefix, local: { ttl: "1h", subscriber: await subscriber() } }),
      );
      await eventually(() => isLocal(find));
      for (const master of topology().masters) master.cli("client", "kill", "type", "pubsub");
      invalidateElsewhere(false);
      await eventually(async () => (await find()) === 2);
      await eventually(() => isLocal(find));
    });

    test("a process that keeps no copies announces its invalidations and deletions", async () => {
      const heard = [];
      const listener = await clients.connect("ioredis", topology().masters[0].port);
      await listener
        .on("message", (_, message) => heard.push(message))
        .subscribe(`app:${prefix}invalidations`);
      const store = redisStore(client, { prefix });
      await invalidate(store, ["all"], { storeTimeout: "10s" });
      await cached.of(counter(store)).delete(1);
      await eventually(() => heard.length === 2);
      expect(heard.sort()).toEqual(['{"key":"rows(1)"}', '{"tags":["tag:all"]}']);
    });

    test.each([
      ["another tag", (store) => store.invalidate(["tag:other"]), true],
      ["another key", (store) => store.delete("rows(2)"), true],
      ["its tag", (store) => store.invalidate(["tag:all"]), false],
      ["its key", (store) => store.delete("rows(1)"), false],
    ])("a read under way is copied or not when %s is removed", async (_, remove, isCopied) => {
      await counter(redisStore(client, { prefix }))(1);
      const store = redisStore(client, { prefix, local: { ttl: "1h" } });
      const read = (token) =>
        store.read("rows(1)", { token, tags: ["name:rows", "tag:all"], lockTtl: 1, life: 1 });
      await Promise.all([read("first"), remove(store)]);
      invalidateElsewhere(false);
      expect((await read("second")).entry).toBe(isCopied ? "2j:1" : undefined);
    });

    test("without a subscriber, this process's invalidations count at once and others' within ttl", async () => {
      const find = counter(redisStore(client, { prefix, local: { ttl: "1h" } }));
      await find();
      await invalidate(redisStore(client, { prefix }), ["all"], { storeTimeout: "10s" });
      expect(await find()).toBe(2);

      const brief = counter(redisStore(client, { prefix, local: { ttl: 50 } }), { name: "brief" });
      const expiring = counter(redisStore(client, { prefix, local: { ttl: "1h" } }), {
        name: "expiring",
        ttl: 50,
      });
      await Promise.all([brief(), expiring()]);
      invalidateElsewhere(false);
      await sleep(60);
      expect([await brief(), await expiring(), await find()]).toEqual([2, 2, 2]);
    });
  });

  if (kind === "ioredis") {
    describe("with local copies, the whole suite", () =>
      describeStore(() => redisStore(client, { prefix: "copied:", local: { ttl: "1m" } }), sleep));
  }
});
