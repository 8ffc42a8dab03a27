import { cached, invalidate, redisStore } from "wrapkit/cache";
import { deferred, memoryLogger } from "../support/helpers.js";
import { clientPool } from "../support/redis-clients.js";
import { eventually, startAlone, startCluster } from "../support/redis.js";

const outages = {
  "killed and restarted": [(server) => server.kill(), (server) => server.start()],
  frozen: [(server) => server.signal("SIGSTOP"), (server) => server.signal("SIGCONT")],
};

/** With these, what Redis held is still there after a kill, as an invalidated entry would be. */
const DURABLE = ["appendonly yes", "appendfsync always"];

describe.each([
  ["ioredis", ""],
  ["node-redis", ""],
  ["ioredis on a Cluster", ""],
  ["node-redis on a Cluster", ""],
  ["ioredis", "with local copies"],
  ["node-redis", "with local copies"],
])("on %s %s", (kind, isLocal) => {
  const clients = clientPool();
  const logger = memoryLogger();
  let server, store;
  beforeEach(async () => {
    server = await (kind.includes("Cluster") ? startCluster : startAlone)(DURABLE);
    const connect = () => clients.connect(kind, server.port);
    store = redisStore(
      await connect(),
      isLocal ? { local: { ttl: "1m", subscriber: await connect() } } : {},
    );
  });
  afterEach(async () => {
    jest.useRealTimers();
    await clients.close();
    await server.stop();
  });

  test.each(Object.entries(outages))(
    "with Redis %s in mid-load, calls are right within the timeout, and caching resumes",
    async (_how, [fail, recover]) => {
      const [started, gate] = [deferred(), deferred()];
      // With a lock this long, one that an outage left behind would stall the test.
      const find = cached({ name: "rows", ttl: "1m", lockTtl: "1h", store, logger })(async (id) => {
        if (id === "slow") await (started.resolve(), gate.promise);
        return `row ${id}`;
      });
      const slow = find("slow");
      await started.promise;
      await fail(server);

      // The timeout is counted on fake timers, so that a busy machine cannot fail the test.
      jest.useFakeTimers({ doNotFake: ["nextTick", "setImmediate"] });
      const answers = [];
      gate.resolve();
      for (const call of [slow, find(1), find(2), find(2)])
        call.then((answer) => answers.push(answer));
      await jest.advanceTimersByTimeAsync(250);
      expect(answers.sort()).toEqual(["row 1", "row 2", "row 2", "row slow"]);
      expect(cached.of(find).info().errors).toBeGreaterThan(0);
      // The fake clock now runs by itself. Going back to real timers would drop the client's timer to reconnect.
      jest.setTimerTickMode({ mode: "interval", delta: 5 });

      await recover(server);
      await eventually(async () => {
        const { hits } = cached.of(find).info();
        expect(await Promise.all([find(1), find(2), find("slow")])).toEqual([
          "row 1",
          "row 2",
          "row slow",
        ]);
        return cached.of(find).info().hits === hits + 3;
      });

      // An invalidation during an outage counts here at once, and in Redis once it is back.
      let row = "old";
      const tagged = cached({ name: "tagged", ttl: "1m", tags: ["row"], store, logger })(
        async () => row,
      );
      const isHit = async () => {
        const { hits } = cached.of(tagged).info();
        expect(await tagged()).toBe(row);
        return cached.of(tagged).info().hits > hits;
      };
      await eventually(isHit);
      await fail(server);
      row = "new";
      await expect(invalidate(store, ["row"])).rejects.toThrow();
      expect(await isHit()).toBe(false);
      await recover(server);
      await eventually(isHit);
    },
  );
});
