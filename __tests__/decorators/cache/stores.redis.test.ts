import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { createClient } from "redis";
import { cached, invalidates, redisStore } from "wrapkit/cache";
import { sleep } from "../../support/helpers.js";
import { startRedis } from "../../support/redis.js";
import { sample } from "./formats/sample.js";
import { describeStore } from "./store-contract.js";

let server, clients, admin;
beforeAll(async () => {
  server = await startRedis();
  const address = { host: "127.0.0.1", port: server.port };
  clients = {
    ioredis: (admin = new Redis(address)),
    "ioredis with a keyPrefix": new Redis({ ...address, keyPrefix: "app:" }),
    "node-redis": await createClient({ socket: address }).connect(),
  };
});
beforeEach(() => admin.flushall());
afterEach(async () => {
  for (const key of await admin.keys("*"))
    expect([key, await admin.pttl(key)]).not.toEqual([key, -1]);
});
afterAll(async () => {
  await Promise.all(Object.values(clients).map((client) => client.quit()));
  await server.kill();
});

// Redis keeps its own time, so these waits are real.
describe.each(["ioredis", "ioredis with a keyPrefix", "node-redis"])("redisStore on %s", (name) =>
  describeStore(() => redisStore(clients[name], { prefix: "test:" }), sleep),
);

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
});

// Each file in formats/ is a dump of Redis as a release left it. They are never edited.
test.each(["1"])("an entry in format %s opens whole, and can be invalidated", async (version) => {
  const dump = JSON.parse(readFileSync(join(__dirname, `formats/${version}.json`), "utf8"));
  for (const [key, value] of Object.entries(dump))
    await (typeof value === "string" ? admin.set(key, value) : admin.hset(key, value)).then(() =>
      admin.expire(key, 60),
    );
  const { find, save } = users(() => "missed");
  expect(await find(...sample.args)).toStrictEqual(sample.value);
  await save();
  expect(await find(...sample.args)).toBe("missed");
});
