import { Pool } from "pg";
import { configure, drain } from "wrapkit";
import { redisStore } from "wrapkit/cache";
import { pgDatabase } from "wrapkit/db";
import { redisLocks } from "wrapkit/locks";
import { memoryLogger } from "../support/helpers.js";
import { Round, SCHEMA } from "../support/layered-history.js";
import { startLink, startPostgres } from "../support/postgres.js";
import { clientPool } from "../support/redis-clients.js";
import { startRedis } from "../support/redis.js";

const SEED = Number(process.env.SEED ?? 1);
/** Rounds share nothing but the servers, so this many run at once. */
const AT_ONCE = 3;

const clients = clientPool();
let postgres, redis, link, admin, pool, parts;
beforeAll(async () => {
  [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  link = await startLink(postgres.config);
  [admin, pool] = [new Pool(postgres.config), new Pool({ ...link.config, max: 40 })];
  await admin.query(SCHEMA);
  const client = await clients.connect("ioredis", redis.port);
  parts = { db: pgDatabase(pool), cache: redisStore(client), locks: () => redisLocks(client) };
  let commits = 0;
  link.fault = (text) =>
    text.includes("COMMIT") ? { 3: "lose", 7: "cut" }[commits++ % 11] : undefined;
});
afterAll(async () => {
  await Promise.all([admin.end(), pool.end(), clients.close()]);
  await Promise.all([link.stop(), postgres.stop(), redis.stop()]);
});

/** Plays rounds, and gives each broken promise with its stack, and the answers that were seen. */
async function play(first, count) {
  const broken = [];
  const answers = new Set();
  for (let next = first; next < first + count; next += AT_ONCE) {
    const rounds = Array.from({ length: AT_ONCE }, (_, n) => new Round(SEED, next + n, parts));
    await Promise.all(rounds.map((round) => round.play()));
    expect(await drain({ timeout: "30s" })).toBe(true);
    for (const round of rounds) {
      const { number, shape } = round;
      const { rows } = await admin.query("select * from legs where round = $1", [number]);
      for (const promise of await round.broken(rows)) broken.push({ promise, number, shape });
      for (const answer of [...round.answers.values()].flat()) answers.add(answer);
    }
  }
  expect(pool.totalCount - pool.idleCount).toBe(0);
  return { broken, answers: [...answers] };
}

test(`with seed ${SEED}, layered stacks keep their promises under faults`, async () => {
  configure({ logger: memoryLogger(), repeatWrites: false });
  const { broken, answers } = await play(0, 90);
  expect(broken).toEqual([]);
  expect(answers).toEqual(expect.arrayContaining(["ok", "TIMEOUT", "COMMIT_UNKNOWN", "left"]));
});

test("the same history finds the double writes that repeatWrites: true allows", async () => {
  configure({ logger: memoryLogger(), repeatWrites: true });
  const { broken } = await play(900, 15);
  expect(broken.map(({ promise }) => promise)).toContain("at most once");
});
