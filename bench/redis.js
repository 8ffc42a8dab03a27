import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";

/** Starts a redis-server on loopback that ends with this process, and puts its port in REDIS_PORT. */
export async function startRedis() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  process.env.REDIS_PORT = probe.address().port;
  await once(probe.close(), "close");
  const flags = [
    "--bind",
    "127.0.0.1",
    "--port",
    process.env.REDIS_PORT,
    "--save",
    "",
    "--dir",
    tmpdir(),
  ];
  const server = spawn("redis-server", flags);
  process.once("exit", () => server.kill());
  await new Promise((resolve, reject) => {
    server.stdout.on("data", (text) => /ready to accept/i.test(text) && resolve());
    server.once("error", reject);
  });
}
