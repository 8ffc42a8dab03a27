import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { configure } from "wrapkit";
import { cached, invalidates, redisStore } from "wrapkit/cache";
import { deferred, memoryLogger } from "../../support/helpers.js";
import { clientPool } from "../../support/redis-clients.js";
import { eventually, host, startRedis } from "../../support/redis.js";
import { plainSample, sample } from "./formats/sample.js";

const clients = clientPool();
let server, admin, logger;
beforeEach(async () => {
  configure({ logger: (logger = memoryLogger()) });
  server = await startRedis();
  admin = await clients.connect("ioredis", server.port);
});
afterEach(async () => {
  await clients.close();
  await server.stop();
});

function users(load, store = redisStore(admin)) {
  const common = { store, storeTimeout: "10s", tags: ["users"] };
  return {
    find: cached({ name: "users.find", ttl: "1m", ...common })(async () => load()),
    save: invalidates(common)(async () => {}),
  };
}

test("keys that something else overwrote, or that Redis evicted, only cause a miss", async () => {
  let runs = 0;
  const { find } = users(() => ++runs);
  await find(1);
  for (const key of [...(await admin.keys("*")), "wrapkit:lock:users.find(1)"])
    await admin.set(key, "junk", "EX", 60);
  expect([await find(1), await find(1)]).toEqual([2, 2]);
  await admin.del("wrapkit:tag:tag:users");
  expect([await find(1), await find(1)]).toEqual([3, 3]);
  await admin.hset("wrapkit:entry:users.find(1)", "stamp", '["a"]');
  expect([await find(1), await find(1)]).toEqual([4, 4]);
});

// Each file in formats/ is a dump of Redis as a release left it. They are never edited.
test.each(["1", "2"])(
  "an entry in format %s opens whole, and can be invalidated",
  async (version) => {
    const dump = JSON.parse(readFileSync(join(__dirname, `formats/${version}.json`), "utf8"));
    for (const [key, value] of Object.entries(dump))
      await (typeof value === "string" ? admin.set(key, value) : admin.hset(key, value)).then(() =>
        admin.expire(key, 60),
      );
    const { find, save } = users(() => "missed");
    expect(await find(...sample.args)).toStrictEqual(sample.value);
    if (version !== "1") expect(await find(...plainSample.args)).toEqual(plainSample.value);
    await save();
    expect(await find(...sample.args)).toBe("missed");
  },
);

test("the cache never writes past maxmemory, says so once, and still answers", async () => {
  await admin.config("SET", "maxmemory", "3mb");
  const { find, save } = users(() => "x".repeat(100_000));
  for (let id = 0; id < 100; id++) expect(await find(id)).toHaveLength(100_000);
  await save();
  expect(Number(/used_memory:(\d+)/.exec(await admin.info("memory"))[1])).toBeLessThan(
    3.5 * 2 ** 20,
  );
  expect(logger.lines).toEqual([expect.stringMatching(/^error: .*refuses to work.*OOM/)]);
});

describe.each(["ioredis", "node-redis"])("a user of %s who may not use", (kind) => {
  async function runsWithout(...rules) {
    server.cli("acl", "setuser", "app", "on", "nopass", "~wrapkit:*", "&*", "+@all", ...rules);
    const client = await clients.connect(kind, server.port, { username: "app", password: "any" });
    let runs = 0;
    const { find, save } = users(() => ++runs, redisStore(client));
    for (const step of [find, find, save, find, find, save]) await step();
    return runs;
  }

  test("TIME is told once that the cache cannot work", async () => {
    expect([await runsWithout("-time"), logger.lines]).toEqual([
      4,
      [expect.stringMatching(/^error: .*refuses to work/)],
    ]);
  });

  test("EVALSHA has a working cache", async () => {
    expect([await runsWithout("-evalsha"), logger.lines]).toEqual([2, []]);
  });

  test("channels can still invalidate, and is told once", async () => {
    expect([await runsWithout("resetchannels"), logger.lines]).toEqual([
      2,
      [expect.stringMatching(/^warn: redisStore cannot publish/)],
    ]);
  });
});

test("no script touches a key that it was not passed, and a hit sends no script", async () => {
  const monitor = await admin.monitor();
  const commands = [];
  monitor.on("monitor", (_time, args, source) =>
    commands.push({ args, isInScript: source === "lua" }),
  );
  const store = redisStore(admin);
  const find = cached({
    name: "a",
    ttl: "1m",
    storeTimeout: "10s",
    store,
    key: () => 1,
    tags: (tag) => [tag],
  })(async () => 1);
  await find("a");
  await find("b");
  await cached.of(find).delete();
  await cached.of(find).clear();
  await find("b");
  await find("b");
  await admin.echo("done");
  await eventually(() => commands.at(-1)?.args[1] === "done");
  monitor.disconnect();

  let passed = [];
  const strays = commands.filter(({ args, isInScript }) => {
    if (!isInScript) passed = args.slice(3, 3 + Number(args[2]));
    return isInScript && !["TIME", "PUBLISH"].includes(args[0]) && !passed.includes(args[1]);
  });
  expect([commands.length > 30, strays]).toEqual([true, []]);
  expect(commands.filter(({ isInScript }) => !isInScript).at(-2).args[0]).toBe("evalsha");
});

test("a slow load keeps its claim and its tags, and is stored", async () => {
  const [started, slow] = [deferred(), deferred()];
  const { find } = users(() => (started.resolve(), slow.promise));
  jest.useFakeTimers({ doNotFake: ["nextTick", "setImmediate"] });
  try {
    const loading = find(1);
    await started.promise;
    const keys = await admin.keys("*");
    for (const key of keys) await admin.pexpire(key, 9000);
    await jest.advanceTimersByTimeAsync(7000);
    // The first answer may be NOSCRIPT, after which the renewal is sent again.
    await admin.ping();
    for (const key of keys) expect(await admin.pttl(key)).toBeGreaterThan(9000);
    slow.resolve("slow");
    await loading;
    expect([keys.length, jest.getTimerCount()]).toEqual([3, 0]);
  } finally {
    jest.useRealTimers();
  }
  expect(await users(() => "missed").find(1)).toBe("slow");
});

test.each([
  ["both", true, true],
  ["the client", true, false],
  ["the subscriber", false, true],
])(
  "redisStore connects no lazyConnect client, of %s, and copies work later",
  async (_, ...lazy) => {
    const pair = lazy.map((lazyConnect) => new Redis({ host, port: server.port, lazyConnect }));
    try {
      const store = redisStore(pair[0], { local: { ttl: "1h", subscriber: pair[1] } });
      for (const index of [0, 1]) if (!lazy[index]) await pair[index].ping();
      for (const index of [1, 0]) if (lazy[index]) await pair[index].connect();
      let runs = 0;
      const { find } = users(() => ++runs, store);
      await eventually(async () => {
        const before = await find();
        await admin.flushall();
        return (await find()) === before;
      });
    } finally {
      for (const client of pair) client.disconnect();
    }
  },
);
