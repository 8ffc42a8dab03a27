import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Redis } from "ioredis";
import { redisLocks } from "wrapkit/locks";
import { root } from "../support/process.js";
import { eventually, host, startRedis } from "../support/redis.js";
import { randomFrom } from "../support/redis-history.js";
import { forkWorker } from "../support/workers.js";

const page = readFileSync(join(root, "docs/recipes.md"), "utf8");
let folder, server, redis;

/**
 * Writes the code under a heading of the page to a file, and gives its path. The code gets a long
 * `storeTimeout`, since a busy machine can take more than the default.
 */
function extract(heading, extension = "ts") {
  const file = join(folder, `${heading.replaceAll(" ", "-")}.${extension}`);
  const [, code] = /```ts\n([^]*?)```/.exec(page.split(`\n## ${heading}\n`)[1]);
  writeFileSync(file, code.replace(/@(exclusive|idempotent)\(\{/, '$& storeTimeout: "20s",'));
  return file;
}

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "wrapkit-recipes-"));
  server = await startRedis();
  redis = new Redis({ host, port: server.port });
});
beforeEach(() => redis.flushall());
afterAll(async () => {
  rmSync(folder, { recursive: true });
  await redis.quit();
  await server.stop();
});

describe("Charge a supplier once", () => {
  let supplier, payments, charges, requests, answersToLose;

  beforeAll(async () => {
    // It charges unless it knows the key, and only then loses its answer. The amount tells the orders apart.
    supplier = createServer(async (request, response) => {
      const cents = Number(new URLSearchParams(await text(request)).get("cents"));
      const key = request.headers["idempotency-key"];
      let charge = key && charges.find((each) => each.key === key);
      if (!charge) charges.push((charge = { key, cents, receipt: `receipt-${charges.length}` }));
      requests++;
      if (answersToLose[cents]-- > 0) request.socket.destroy();
      else response.end(JSON.stringify({ receipt: charge.receipt }));
    });
    await once(supplier.listen(0, host), "listening");
    const { Payments } = jest.requireActual(extract("Charge a supplier once"));
    payments = new Payments(`http://${host}:${supplier.address().port}/`, redisLocks(redis));
  });
  beforeEach(() => {
    charges = [];
    requests = 0;
    answersToLose = {};
  });
  afterAll(() => {
    supplier.closeAllConnections();
    return new Promise((done) => supplier.close(done));
  });

  test("each order is charged once though answers are lost, and its duplicates never reach the supplier", async () => {
    const pick = randomFrom(20);
    const amounts = Array.from({ length: 20 }, (_, index) => 100 + index);
    const losses = amounts.map((cents) => (answersToLose[cents] = pick(4)));
    expect(new Set(losses).size).toBe(4);
    const chargeAll = () =>
      Promise.all(
        amounts.map((cents) => payments.charge(`order-${cents}`, cents).catch(({ code }) => code)),
      );

    const [first, meanwhile] = await Promise.all([chargeAll(), chargeAll()]);
    charges.sort((a, b) => a.cents - b.cents);
    expect(charges.map(({ cents }) => cents)).toEqual(amounts);
    expect(first).toEqual(charges.map(({ receipt }) => ({ receipt })));
    expect(meanwhile).toEqual(amounts.map(() => "LOCKED"));
    expect(await chargeAll()).toEqual(first);
    await expect(payments.charge("order-100", 999)).rejects.toMatchObject({ code: "KEY_REUSED" });
    expect(requests).toBe(losses.reduce((sum, lost) => sum + lost + 1, 0));
  });

  test("a call that lost every answer fails, and its repeat gets the first charge", async () => {
    answersToLose[500] = 4;
    await expect(payments.charge("order", 500)).rejects.toThrow("fetch failed");
    expect(await payments.charge("order", 500)).toEqual({ receipt: "receipt-0" });
    expect([requests, charges.length]).toEqual([5, 1]);
  });

  test("a repeat whose record was lost gets the first charge", async () => {
    await payments.charge("order", 500);
    await redis.flushall();
    expect(await payments.charge("order", 500)).toEqual({ receipt: "receipt-0" });
    expect([requests, charges.length]).toEqual([2, 1]);
  });
});

describe("Run a job on one replica", () => {
  const replicas = [];
  const runs = () => redis.lrange("runs", 0, -1);

  async function startReplica(name) {
    // As CommonJS, the recipe would load a second copy of wrapkit beside the worker's.
    const recipe = extract("Run a job on one replica", "mts");
    replicas.push(await forkWorker("replica-worker.ts", { recipe, port: server.port, name }));
    return replicas.at(-1);
  }
  afterAll(() => Promise.all(replicas.map((replica) => replica.kill())));

  test("of three replicas that start at different times, one runs the job each night", async () => {
    const early = await startReplica("early");
    const running = early.ask("nightly");
    await eventually(async () => (await runs()).length > 0);
    const during = await startReplica("during");
    expect(await during.ask("nightly")).toBe("returned");
    // There are spare endings, so that a second run shows in the list and does not hang.
    await redis.rpush("ending", "succeed", "succeed", "succeed", "succeed", "succeed");
    expect(await running).toBe("returned");
    const late = await startReplica("late");
    expect(await late.ask("nightly")).toBe("returned");
    expect(await runs()).toEqual(["early"]);

    // The hold is five minutes, which the test cuts short to reach the next night.
    const [lock] = await redis.keys("wrapkit:lease:*");
    expect(await redis.pttl(lock)).toBeGreaterThan(240_000);
    expect(await redis.pttl(lock)).toBeLessThanOrEqual(300_000);
    await redis.pexpire(lock, 0);
    const results = await Promise.all(replicas.map((replica) => replica.ask("nightly")));
    expect(results).toEqual(["returned", "returned", "returned"]);
    expect(await runs()).toHaveLength(2);

    // A run that fails holds nothing, so the next replica does the job.
    await redis.del(lock, "runs", "ending");
    await redis.rpush("ending", "fail", "succeed", "succeed");
    expect(await early.ask("nightly")).toBe("Error: The report failed");
    await during.ask("nightly");
    await late.ask("nightly");
    expect(await runs()).toEqual(["early", "during"]);
  });
});
