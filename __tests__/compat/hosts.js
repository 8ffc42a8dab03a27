// Serves a controller on Hono with the own server of each host that is not Node, and calls it.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { here, root } from "./tools.js";

/** Each host's entry prints `{ port }` as one line, which is also what workerd writes to `--control-fd`. */
const ENTRIES = {
  "bun.js": `import app from "./app.js";
    const { port } = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: app.fetch });
    console.log(JSON.stringify({ port }));`,
  "deno.js": `import app from "./app.js";
    const onListen = ({ port }) => console.log(JSON.stringify({ port }));
    Deno.serve({ hostname: "127.0.0.1", port: 0, onListen }, app.fetch);`,
  // A later compatibility date could turn on what only Node has, without a flag.
  "workerd.capnp": `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "app", worker = (
        modules = [(name = "app.js", esModule = embed "app.js")],
        compatibilityDate = "2025-06-01",
      ))],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "app")],
    );`,
};

/** Only a host that hangs meets this limit. */
const patience = () => AbortSignal.timeout(30_000);

async function start(folder, [command, ...args]) {
  const env = { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
  const host = spawn(command, args, { cwd: folder, env });
  let printed = "";
  host.stderr.on("data", (text) => (printed += text));
  const line = await new Promise((resolve, reject) => {
    createInterface(host.stdout).once("line", resolve);
    host.once("error", reject).once("close", () => reject(new Error(`It ended: ${printed}`)));
  });
  const origin = `http://127.0.0.1:${JSON.parse(line).port}`;
  return {
    ask: (path, { headers, ...init } = {}) =>
      fetch(`${origin}/shop${path}`, {
        method: init.body ? "POST" : "GET",
        headers: { authorization: "Bearer ada", ...headers },
        signal: patience(),
        ...init,
      }),
    stop: () => host.kill("SIGKILL") && once(host, "close"),
  };
}

const asJson = (body) => ({ body, headers: { "content-type": "application/json" } });
const statusAndJson = async (response) => [response.status, await response.json()];
const problem = (status, title) => [status, { type: "about:blank", title, status }];

const CHECKS = {
  async "a stranger gets 401, also from a generator and an event stream"(ask) {
    for (const path of ["/items", "/export", "/feed"]) {
      const response = await ask(path, { headers: { authorization: "Bearer stranger" } });
      assert.equal(response.headers.get("www-authenticate"), "Bearer");
      assert.deepEqual(await statusAndJson(response), problem(401, "Unauthorized"));
    }
  },

  async "a query is converted"(ask) {
    const response = await ask("/items?limit=5&exact=false&tag=7");
    assert.deepEqual(await statusAndJson(response), [200, { limit: 5, exact: false, tag: ["7"] }]);
  },

  async "a bad query or body gets 400"(ask) {
    const [status, { issues }] = await statusAndJson(await ask("/items?limit=x&exact=true&tag=a"));
    assert.deepEqual([status, issues.map(({ path }) => path)], [400, [["query", "limit"]]]);
    const malformed = await ask("/orders", asJson("{"));
    assert.deepEqual(await statusAndJson(malformed), problem(400, "Bad Request"));
  },

  async "JSON and both kinds of form are parsed, also from a body of unknown length"(ask) {
    const order = { item: "tea", count: 2 };
    const multipart = new FormData();
    for (const [name, value] of Object.entries(order)) multipart.set(name, value);
    const bodies = [
      asJson(JSON.stringify(order)),
      { body: new URLSearchParams(order) },
      { body: multipart },
    ];
    const chunked = bodies.map(({ body, headers }) => {
      const encoded = new Response(body, { headers });
      return { body: encoded.body, headers: Object.fromEntries(encoded.headers), duplex: "half" };
    });
    for (const init of [...bodies, ...chunked])
      assert.deepEqual(await statusAndJson(await ask("/orders", init)), [201, order]);
  },

  async "a body over 1 MB gets 413, whether or not it states its length"(ask) {
    const text = JSON.stringify({ item: "a".repeat(1024 * 1024), count: 1 });
    for (const body of [text, new Blob([text]).stream()]) {
      const response = await ask("/orders", { ...asJson(body), duplex: "half" });
      assert.deepEqual([response.status, (await response.json()).status], [413, 413]);
    }
  },

  async "a 500 shows nothing of its error"(ask) {
    const response = await ask("/broken");
    assert.doesNotMatch([...response.headers].join(), /orders_v2/);
    assert.deepEqual(await statusAndJson(response), problem(500, "Internal Server Error"));
  },

  async "a generator is streamed"(ask) {
    const response = await ask("/export");
    assert.equal(response.headers.get("content-type"), "application/octet-stream");
    assert.equal(await response.text(), "tea\ncoffee\n");
  },

  async "an event stream is closed when the client leaves"(ask, name) {
    const openFeeds = async () => (await ask("/open-feeds")).json();
    // workerd learns that a client has left only when it next writes to it.
    const response = await ask(name === "workerd" ? "/feed?heartbeat=on" : "/feed");
    assert.equal(await openFeeds(), 1);
    await response.body.cancel();
    for (const limit = patience(); (await openFeeds()) > 0; await sleep(20))
      assert.ok(!limit.aborted, "The source is still open");
  },

  // On workerd this source stays open, so it comes after the check that counts them.
  async "an event stream sends its headers before anything else"(ask) {
    const response = await ask("/feed");
    assert.equal(response.headers.get("content-type"), "text/event-stream");
    await response.body.cancel();
  },
};

export async function checkHosts(project, runtimes, test) {
  const folder = join(project, "hosts");
  cpSync(here("hosts"), folder, { recursive: true });
  for (const [name, text] of Object.entries(ENTRIES)) writeFileSync(join(folder, name), text);
  // For a browser, esbuild refuses to bundle a `node:` module.
  await test("a controller on Hono is bundled without a node: module", () =>
    build({
      entryPoints: [join(folder, "app.ts")],
      outfile: join(folder, "app.js"),
      bundle: true,
      format: "esm",
      platform: "browser",
      target: "es2022",
      nodePaths: [join(root, "node_modules")],
    }));

  const commands = {
    Bun: [...runtimes.Bun, "bun.js"],
    Deno: [...runtimes.Deno, "--allow-net=127.0.0.1", "deno.js"],
    workerd: [here("node_modules/.bin/workerd"), "serve", "--control-fd=1", "workerd.capnp"],
  };
  for (const [name, command] of Object.entries(commands)) {
    let host;
    await test(`${name} serves a controller`, async () => (host = await start(folder, command)));
    if (!host) continue;
    for (const [title, check] of Object.entries(CHECKS))
      await test(`${name}: ${title}`, () => check(host.ask, name));
    await host.stop();
  }
}
