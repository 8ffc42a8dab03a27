import { once } from "node:events";
import { Redis } from "ioredis";
import { RateLimiterMemory, RateLimiterRedis, RateLimiterUnion } from "rate-limiter-flexible";
import { rateLimit } from "wrapkit";
import { startRedis } from "../../support/redis.js";

beforeEach(() => ["warn", "info"].map((level) => jest.spyOn(console, level).mockReturnValue()));

let server, storeClient;
beforeEach(async () => {
  server = await startRedis();
  // With its queue, ioredis holds a command until long after `storeTimeout`.
  storeClient = new Redis({ host: "127.0.0.1", port: server.port, enableOfflineQueue: false });
  await once(storeClient, "ready");
  storeClient.on("error", () => {});
});
afterEach(() => {
  storeClient.disconnect();
  return server.kill();
});

const overRedis = (options) =>
  new RateLimiterRedis({ storeClient, points: 2, duration: 60, ...options });

/** Makes three calls, and gives "ran", "failed", "later" or "never" for each. */
function threeCalls(limiter, options) {
  const call = rateLimit({ limiter, storeTimeout: "10s", ...options })(async () => "ran");
  const name = ({ cause, retryAfter }) =>
    cause ? "failed" : retryAfter === Infinity ? "never" : "later";
  return Promise.all([1, 2, 3].map(() => call().catch(name)));
}

test.each([
  ["a duration", {}, "later"],
  ["no duration", { duration: 0 }, "never"],
  ["a block in memory", { inMemoryBlockOnConsumed: 2 }, "later"],
  ["no duration and a block in memory", { duration: 0, inMemoryBlockOnConsumed: 2 }, "never"],
])("a limiter with %s refuses as it should", async (_, options, refusal) => {
  const limiter = overRedis(options);
  expect(await threeCalls(limiter, { failOpen: true })).toEqual(["ran", "ran", refusal]);
  expect(await threeCalls(limiter, { failOpen: true })).toEqual([refusal, refusal, refusal]);
});

describe.each([
  ["is gone", () => server.kill()],
  ["hangs", () => server.signal("SIGSTOP")],
])("when Redis %s", (_, fail) => {
  beforeEach(async () => {
    // Only a Redis that has failed gets this limit, which a working one on a busy machine could miss.
    storeClient.options.commandTimeout = 500;
    await fail();
  });
  const inMemory = () => new RateLimiterMemory({ points: 2, duration: 60, keyPrefix: "memory" });

  test("an insurance limiter takes over", async () => {
    const limiter = overRedis({ insuranceLimiter: inMemory() });
    expect(await threeCalls(limiter)).toEqual(["ran", "ran", "later"]);
  });

  test("the other half of a union still limits under failOpen", async () => {
    const union = new RateLimiterUnion(overRedis(), inMemory());
    expect(await threeCalls(union, { failOpen: true })).toEqual(["ran", "ran", "later"]);
  });

  test("a limiter alone refuses, with the failure as the cause", async () => {
    expect(await threeCalls(overRedis())).toEqual(["failed", "failed", "failed"]);
  });
});
