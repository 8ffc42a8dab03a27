import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const host = "127.0.0.1";

async function freePort() {
  const probe = createServer().listen(0, host);
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** A redis-server of the test's own, on a free loopback port. `lines` are for its configuration file. */
export async function startRedis(lines = [], flags = []) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "wrapkit-redis-"));
  const file = join(folder, "redis.conf");
  const saving = flags.includes("--sentinel") ? [] : ['save ""'];
  writeFileSync(
    file,
    [`bind ${host}`, `port ${port}`, `dir ${folder}`, ...saving, ...lines].join("\n"),
  );
  let child;
  const server = {
    port,
    cli: (...args) =>
      execFileSync("redis-cli", ["-h", host, "-p", `${port}`, ...args.map(String)], {
        encoding: "utf8",
      }).trim(),
    async start() {
      child = spawn("redis-server", [file, ...flags]);
      await new Promise((resolve, reject) => {
        child.stdout.on("data", (text) => /ready to accept|\+monitor/i.test(text) && resolve());
        child.once("error", reject).once("exit", () => reject(new Error("redis-server exited")));
      });
    },
    signal: (name) => child.kill(name),
    /** Ends the process. It can be started again. */
    async kill() {
      if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL"))
        await once(child, "exit");
    },
    async stop() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

/** Several servers, which are killed, frozen and started as one. */
function together(servers, masters, port) {
  const all =
    (name) =>
    (...args) =>
      Promise.all(servers.map((server) => server[name](...args)));
  return {
    port,
    masters,
    start: all("start"),
    signal: all("signal"),
    kill: all("kill"),
    stop: all("stop"),
  };
}

export async function startAlone(lines) {
  const server = await startRedis(lines);
  return together([server], [server], server.port);
}

export async function startSentinel() {
  const master = await startRedis();
  const sentinel = await startRedis(
    [`sentinel monitor main ${host} ${master.port} 1`],
    ["--sentinel"],
  );
  return together([master, sentinel], [master], sentinel.port);
}

/** A Cluster of three masters. */
export async function startCluster(lines = []) {
  const masters = [];
  for (const first of [0, 5461, 10922]) {
    const bus = await freePort();
    const master = await startRedis(["cluster-enabled yes", `cluster-port ${bus}`, ...lines]);
    master.cli("cluster", "addslotsrange", first, first === 10922 ? 16383 : first + 5460);
    masters[0]?.cli("cluster", "meet", host, master.port, bus);
    masters.push(master);
  }
  await eventually(() =>
    masters.every((master) => master.cli("cluster", "info").includes("cluster_state:ok")),
  );
  return together(masters, masters, masters[0].port);
}

/** A script that makes every key of a server ARGV[1] milliseconds older, with the cache's times in it. */
export const AGE = `
for _, key in ipairs(redis.call('KEYS', '*')) do
  for _, field in ipairs(redis.call('TYPE', key).ok == 'hash' and {'fresh', 'until'} or {}) do
    if redis.call('HEXISTS', key, field) == 1 then redis.call('HINCRBY', key, field, -ARGV[1]) end
  end
  local left = redis.call('PTTL', key)
  if left >= 0 then redis.call('PEXPIRE', key, left - ARGV[1]) end
end`;

/** Asks again until the answer is truthy. Another process cannot be put under fake timers. */
export async function eventually(ask) {
  for (const end = Date.now() + 30_000; Date.now() < end;) {
    const answer = await ask();
    if (answer) return answer;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`Never came true: ${ask}`);
}
