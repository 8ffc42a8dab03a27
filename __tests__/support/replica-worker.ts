// One replica that runs the scheduled job of docs/recipes.md, from the file that its parent names.
import { pathToFileURL } from "node:url";
import { Redis } from "ioredis";
import { redisLocks } from "wrapkit/locks";

const { recipe, port, name } = JSON.parse(process.argv[2]);
const redis = new Redis({ host: "127.0.0.1", port });
const gate = redis.duplicate();

/** Notes the run, and lasts until the parent says how it ends. */
async function send() {
  await redis.rpush("runs", name);
  const [, ending] = await gate.blpop("ending", 0);
  if (ending === "fail") throw new Error("The report failed");
}

process.on("disconnect", () => process.exit());
Promise.all([import(pathToFileURL(recipe).href), redis.ping()]).then(([{ Reports }]) => {
  const reports = new Reports(redisLocks(redis), send);
  process.on("message", async ({ id }) => {
    const result = await reports.nightly().then(() => "returned", String);
    process.send({ id, result });
  });
  process.send("ready");
});
