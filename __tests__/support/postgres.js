// JavaScript, because the clients' tests import it without a compiler.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findPostgres } from "./find-postgres.js";

const host = "127.0.0.1";

async function listen(server) {
  await once(server.listen(0, host), "listening");
  return server.address().port;
}

/** The user to run the server as, who is given the folder. Postgres refuses to run as root. */
function ownerOf(folder) {
  if (process.getuid?.() !== 0) return {};
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "nobody"])));
  chownSync(folder, uid, gid);
  return { uid, gid };
}

/** A PostgreSQL server of the test's own, on a free loopback port. `config` is for any driver. */
export async function startPostgres() {
  const bin = findPostgres();
  if (!bin) throw new Error("Install PostgreSQL's server, or put its initdb on the PATH.");
  const folder = mkdtempSync(join(tmpdir(), "wrapkit-postgres-"));
  const options = { ...ownerOf(folder), cwd: folder, env: { LC_ALL: "C" } };
  execFileSync(
    join(bin, "initdb"),
    ["-D", "data", "-U", "test", "-A", "trust", "-E", "UTF8", "-N"],
    options,
  );
  const probe = createServer();
  const port = await listen(probe);
  await new Promise((done) => probe.close(done));
  const settings = ["fsync=off", "unix_socket_directories=", "deadlock_timeout=50ms"];
  const flags = [
    "-D",
    "data",
    "-h",
    host,
    "-p",
    `${port}`,
    ...settings.flatMap((each) => ["-c", each]),
  ];
  const child = spawn(join(bin, "postgres"), flags, options);
  await new Promise((ready, fail) => {
    child.stderr.on("data", (text) => /ready to accept/.test(text) && ready());
    child.once("error", fail).once("exit", () => fail(new Error("postgres exited")));
  });
  return {
    config: { host, port, user: "test", database: "postgres" },
    async stop() {
      if (child.kill("SIGQUIT")) await once(child, "exit");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/**
 * A link to the server that fails on demand. `link.fault(text)` is asked about all that a client
 * sends, and may answer:
 * - "cut": the connection breaks, and the server never gets the text;
 * - "lose": the server gets it, and the connection breaks in place of the answer;
 * - a promise: the server gets it, and the answer is held back until the promise resolves.
 */
export async function startLink(config) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port: config.port, noDelay: true });
    let fault;
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    }
    near.on("close", () => far.destroy());
    far.on("close", () => near.end());
    near.on("data", (data) => {
      fault = link.fault(data.toString("latin1"));
      if (fault === "cut") near.destroy();
      else far.write(data);
    });
    far.on("data", (data) => {
      if (fault === "lose") near.destroy();
      else if (fault?.then) fault.then(() => near.write(data));
      else near.write(data);
    });
  });
  const link = {
    config: { ...config, port: await listen(server) },
    fault: () => undefined,
    /** Has the fault happen once, to the next text that matches. Resolves when it does. */
    once: (pattern, fault) =>
      new Promise((happened) => {
        link.fault = (text) => {
          if (!pattern.test(text)) return undefined;
          link.fault = () => undefined;
          happened();
          return fault;
        };
      }),
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((done) => server.close(done));
    },
  };
  return link;
}
