// One process that takes locks. It runs the commands that its parent sends, and answers each.
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { Pool } from "pg";
import { callSignal, drain } from "wrapkit";
import { pgDatabase } from "wrapkit/db";
import { exclusive, idempotent, postgresLocks, redisLocks } from "wrapkit/locks";

const settings = JSON.parse(process.argv[2]);
const redis = new Redis({ host: "127.0.0.1", port: settings.redisPort });
const lockPool = new Pool(settings.lockDatabase);
const stores = { Redis: redisLocks(redis), Postgres: postgresLocks(pgDatabase(lockPool)) };
const db = pgDatabase(new Pool(settings.orderDatabase));
const released = new Set();

/** Milliseconds on the system's monotonic clock, which all processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

class Job {
  constructor(readonly options) {}

  /** Holds the lock for `beats` beats or until it is released, and reports each moment at which it believed in its lease. */
  @exclusive({
    name: "job",
    store: (self) => stores[self.options.store],
    key: (key) => key,
    lease: (self) => self.options.lease,
    wait: (self) => self.options.wait ?? "15s",
    storeTimeout: (self) => self.options.storeTimeout ?? "15s",
  })
  async hold(key, id, signal = callSignal()) {
    for (let left = this.options.beats ?? Infinity; left > 0 && !released.has(key); left--) {
      // The clock is read before the pause. Timers fire in order, so a lease that had run out by
      // then is reported first, however long this process was frozen or kept from the processor.
      const at = now();
      await sleep(10);
      if (signal.aborted) return "aborted";
      process.send({ belief: { id, key, at } });
    }
    return "held";
  }
}

class Orders {
  // A busy machine must not turn a test of the records into one of the timeout.
  @idempotent({ name: "orders", store: postgresLocks(db), key: (key) => key, storeTimeout: "15s" })
  async place(key) {
    const insert = "insert into orders (key) values ($1) returning id";
    return (await db.current.query(insert, [key])).rows[0].id;
  }
}

const commands = {
  hold: (id, options) => new Job(options).hold(options.key, id),
  release: async (_, key) => void released.add(key),
  place: (_, key) => new Orders().place(key),
  drain: () => drain(),
};

process.on("message", async ({ id, command, argument }) => {
  const result = await commands[command](id, argument).catch((error) => error.code ?? `${error}`);
  process.send({ id, result });
});
process.on("disconnect", () => process.exit());
Promise.all([redis.ping(), lockPool.query("select 1")]).then(() => process.send("ready"));
