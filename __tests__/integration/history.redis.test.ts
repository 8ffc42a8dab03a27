import { memoryStore, redisStore } from "wrapkit/cache";
import { resetAll } from "wrapkit/testing";
import { clientPool } from "../support/redis-clients.js";
import { hang, reshard, startReplicated } from "../support/redis-faults.js";
import { History, violationsIn } from "../support/redis-history.js";
import { startCluster } from "../support/redis.js";

const SEED = Number(process.env.SEED ?? 1);

const clients = clientPool();
let replicated, cluster, history;
beforeAll(async () => {
  // No shard is declared failed, however long a busy machine takes.
  const starting = [startReplicated(), startCluster(["cluster-node-timeout 60000"])];
  [replicated, cluster] = await Promise.all(starting);
});
afterEach(async () => {
  await history?.stop();
  resetAll();
  await clients.close();
  for (const shard of cluster.masters) shard.cli("flushall");
});
afterAll(() => Promise.all([replicated.stop(), cluster.stop()]));

/** Runs traffic from both libraries before, through and after a fault, and gives the first violations. */
async function violationsThrough({ port }, where, fault) {
  const connect = (library) => clients.connect(`${library} ${where}`, port);
  const local = { ttl: "1h", subscriber: await connect("ioredis") };
  history = new History(SEED, [
    { store: redisStore(await connect("ioredis")) },
    { store: redisStore(await connect("node-redis")) },
    { store: redisStore(await connect("ioredis"), { local }), isLocal: true },
  ]);
  history.start();
  await history.caching();
  await history.pass();
  await fault();
  await history.caching();
  await history.pass();
  await history.settle();
  const violations = violationsIn(history).slice(0, 3);
  if (violations.length === 0) await history.converge();
  return violations;
}

const unconfirmed = () => history.writes.filter(({ ended, confirmed }) => confirmed > ended).length;

describe(`with seed ${SEED}, no read is older than an invalidation before it`, () => {
  test("through a Sentinel failover", async () => {
    const fault = () => replicated.failOver(history.pass);
    expect(await violationsThrough(replicated, "under Sentinel", fault)).toEqual([]);
    expect(unconfirmed()).toBeGreaterThan(0);
  });

  test("through a resharding", async () => {
    let moved;
    const fault = async () => (moved = await reshard(cluster.masters, 8, () => history.pass(20)));
    expect(await violationsThrough(cluster, "on a Cluster", fault)).toEqual([]);
    expect(moved).toBeGreaterThan(0);
  });

  test("while each shard hangs in turn", async () => {
    const fault = async () => {
      for (const shard of cluster.masters) {
        await hang(shard, () => history.pass(15));
        await history.caching();
      }
    };
    expect(await violationsThrough(cluster, "on a Cluster", fault)).toEqual([]);
    expect(unconfirmed()).toBeGreaterThan(0);
  });
});

test("the checker finds a store that confirms invalidations and drops them", async () => {
  history = new History(SEED, [{ store: { ...memoryStore(), invalidate: async () => {} } }]);
  history.start();
  await history.pass();
  await history.settle();
  expect(violationsIn(history)).toContainEqual(
    expect.objectContaining({ missed: expect.anything() }),
  );
});
