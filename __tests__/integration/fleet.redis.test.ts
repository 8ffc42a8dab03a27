import { fork } from "node:child_process";
import { once } from "node:events";
import { Redis } from "ioredis";
import { root, withTsx } from "../support/process.js";
import { eventually, startRedis } from "../support/redis.js";

let server, redis, fleet;
let commands = 0;

async function startWorker() {
  const child = fork("__tests__/support/cache-worker.ts", [`${server.port}`], {
    cwd: root,
    execArgv: withTsx(),
  });
  await once(child, "message");
  const call = (method, args, times = 1) =>
    new Promise((resolve) => {
      const id = commands++;
      child.on("message", function hear(answer) {
        if (answer.id === id) resolve(child.off("message", hear) && answer.results);
      });
      child.send({ id, method, args, times });
    });
  return { child, call };
}

beforeAll(async () => {
  server = await startRedis();
  redis = new Redis({ host: "127.0.0.1", port: server.port });
  fleet = await Promise.all([1, 2, 3, 4].map(startWorker));
}, 60_000);
afterAll(async () => {
  fleet.forEach(({ child }) => child.kill());
  await redis.quit();
  await server.kill();
});

const runs = async (id) => Number(await redis.get(`runs:${id}`));

test("four processes that each miss one key 1,000 times at once run the method once", async () => {
  await redis.set("db:hot", "value");
  const calls = Promise.all(fleet.map(({ call }) => call("find", ["hot", true], 1000)));
  await eventually(() => runs("hot"));
  // A worker answers in order, so by now each has asked for the hot key.
  await Promise.all(fleet.map(({ call }) => call("find", ["other"])));
  await redis.rpush("gate:hot", 1);
  expect((await calls).flat()).toEqual(Array(4000).fill("value"));
  expect(await runs("hot")).toBe(1);
});

test("a write in one process while another is mid-read never leaves the old value cached", async () => {
  const [reader, writer] = fleet;
  await redis.set("db:row", "old");
  const slowRead = reader.call("find", ["row", true]);
  await eventually(() => runs("row"));
  await writer.call("save", ["row", "new"]);
  await redis.rpush("gate:row", 1);
  expect(await slowRead).toEqual(["old"]);
  expect((await Promise.all(fleet.map(({ call }) => call("find", ["row"])))).flat()).toEqual(
    Array(4).fill("new"),
  );
});

test("writes that race with reads are always seen once they have returned", async () => {
  const [writer, ...readers] = fleet;
  for (let version = 0; version < 100; version++) {
    const racing = readers.map(({ call }) => call("find", ["raced"]));
    await writer.call("save", ["raced", version]);
    expect(await readers[version % 3].call("find", ["raced"])).toEqual([`${version}`]);
    await Promise.all(racing);
  }
});

test("four processes that share a limit of 100 admit exactly 100", async () => {
  const results = (await Promise.all(fleet.map(({ call }) => call("limited", [], 100)))).flat();
  expect(results.sort()).toEqual([
    ...Array(300).fill("RATE_LIMITED"),
    ...Array(100).fill("admitted"),
  ]);
});

test("killing the process that holds a lock frees the others by lockTtl", async () => {
  const [holder, ...others] = fleet;
  await redis.set("db:held", "value");
  holder.call("findBriefly", ["held", true]);
  await eventually(() => runs("held"));
  holder.child.kill("SIGKILL");
  expect(
    (await Promise.all(others.map(({ call }) => call("findBriefly", ["held"])))).flat(),
  ).toEqual(Array(3).fill("value"));
  expect(await runs("held")).toBe(2);
});

test("nothing that wrapkit left in Redis lacks an expiry", async () => {
  const keys = (await redis.keys("*")).filter((key) => !/^(db|runs):/.test(key));
  expect(keys.length).toBeGreaterThan(5);
  expect(await Promise.all(keys.map((key) => redis.pttl(key)))).not.toContain(-1);
});
