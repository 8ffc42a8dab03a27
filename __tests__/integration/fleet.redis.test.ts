import { fork } from "node:child_process";
import { once } from "node:events";
import { Redis } from "ioredis";
import { useBundles } from "../support/bundles.js";
import { AGE, eventually, startCluster, startRedis } from "../support/redis.js";

const WORKER = "__tests__/support/cache-worker.ts";
const bundleOf = useBundles([WORKER]);
let server, cluster, redis, fleet;
let commands = 0;

async function startWorker(settings) {
  const child = fork(bundleOf(WORKER), [JSON.stringify(settings)], { execArgv: [] });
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

describe.each([
  ["one Redis", false, false],
  ["a Cluster", true, false],
  ["one Redis with local copies", false, true],
  ["a Cluster with local copies", true, true],
])("on %s", (_, isCluster, isLocal) => {
  beforeAll(async () => {
    server = await startRedis();
    redis = new Redis({ host: "127.0.0.1", port: server.port });
    cluster = isCluster ? await startCluster() : undefined;
    const settings = { port: server.port, cachePort: cluster?.port, isCluster, isLocal };
    fleet = await Promise.all([1, 2, 3, 4].map(() => startWorker(settings)));
  });
  afterAll(async () => {
    fleet.forEach(({ child }) => child.kill());
    await redis.quit();
    await Promise.all([server.stop(), cluster?.stop()]);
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
      const read = () => readers[version % 3].call("find", ["raced"]);
      // Another process's local copy goes within moments, and not at once.
      if (isLocal) await eventually(async () => (await read())[0] === `${version}`);
      expect(await read()).toEqual([`${version}`]);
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
    holder.call("find", ["held", true]);
    await eventually(() => runs("held"));
    holder.child.kill("SIGKILL");
    const calls = Promise.all(others.map(({ call }) => call("find", ["held"])));
    await Promise.all(others.map(({ call }) => call("find", ["not held"])));
    expect(await runs("held")).toBe(1);
    // The workers' lockTtl is longer than a test may take, so the lock is made that much older.
    for (const { cli } of cluster?.masters ?? [server]) cli("eval", AGE, 0, 120_000);
    expect((await calls).flat()).toEqual(Array(3).fill("value"));
    expect(await runs("held")).toBe(2);
  });

  test("nothing that wrapkit left in Redis lacks an expiry", async () => {
    const lives = (cluster?.masters ?? [server]).flatMap(({ cli }) =>
      cli("keys", "wrapkit:*")
        .split("\n")
        .filter(Boolean)
        .map((key) => cli("pttl", key)),
    );
    expect(lives.length).toBeGreaterThan(5);
    expect(lives).not.toContain("-1");
  });
});
