import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** A redis-server of the test's own, on a free loopback port. */
export async function startRedis() {
  const port = await freePort();
  let child;
  const server = {
    port,
    async start() {
      child = spawn("redis-server", [
        "--bind",
        "127.0.0.1",
        "--port",
        `${port}`,
        "--save",
        "",
        "--dir",
        tmpdir(),
      ]);
      await new Promise((resolve, reject) => {
        child.stdout.on("data", (text) => /ready to accept/i.test(text) && resolve());
        child.once("error", reject).once("exit", () => reject(new Error("redis-server exited")));
      });
    },
    signal: (name) => child.kill(name),
    async kill() {
      if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL"))
        await once(child, "exit");
    },
  };
  await server.start();
  return server;
}

/** Asks again until the answer is truthy. Another process cannot be put under fake timers. */
export async function eventually(ask) {
  for (const end = Date.now() + 15_000; Date.now() < end;) {
    const answer = await ask();
    if (answer) return answer;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`Never came true: ${ask}`);
}
