import { Redis } from "ioredis";
import { createClient } from "redis";
import { cached, redisStore } from "wrapkit/cache";
import { deferred } from "../support/helpers.js";
import { eventually, startRedis } from "../support/redis.js";

const clients = {
  async ioredis(address) {
    const client = new Redis({ ...address, retryStrategy: () => 20 }).on("error", () => {});
    await client.ping();
    return [client, () => client.disconnect()];
  },
  async "node-redis"(address) {
    const client = createClient({ socket: { ...address, reconnectStrategy: () => 20 } }).on(
      "error",
      () => {},
    );
    return [await client.connect(), () => client.destroy()];
  },
};

const outages = {
  "killed and restarted": [(server) => server.kill(), (server) => server.start()],
  frozen: [(server) => server.signal("SIGSTOP"), (server) => server.signal("SIGCONT")],
};

describe.each(Object.keys(clients))("on %s", (name) => {
  let server, client, close;
  beforeEach(async () => {
    server = await startRedis();
    [client, close] = await clients[name]({ host: "127.0.0.1", port: server.port });
  });
  afterEach(async () => {
    jest.useRealTimers();
    close();
    await server.kill();
  });

  test.each(Object.entries(outages))(
    "with Redis %s in mid-load, calls are right within the deadline, and caching resumes",
    async (_how, [fail, recover]) => {
      const [started, gate] = [deferred(), deferred()];
      // With a lock this long, one that an outage left behind would stall the test.
      const find = cached({ name: "rows", ttl: "1m", lockTtl: "1h", store: redisStore(client) })(
        async (id) => {
          if (id === "slow") await (started.resolve(), gate.promise);
          return `row ${id}`;
        },
      );
      const slow = find("slow");
      await started.promise;
      await fail(server);

      // The deadline is counted on fake timers, so that a busy machine cannot fail the test.
      jest.useFakeTimers({ doNotFake: ["nextTick", "setImmediate"] });
      const answers = [];
      gate.resolve();
      for (const call of [slow, find(1), find(2), find(2)])
        call.then((answer) => answers.push(answer));
      await jest.advanceTimersByTimeAsync(250);
      expect(answers.sort()).toEqual(["row 1", "row 2", "row 2", "row slow"]);
      expect(cached.of(find).info().errors).toBeGreaterThan(0);
      await jest.runOnlyPendingTimersAsync();
      jest.useRealTimers();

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
    },
  );
});
