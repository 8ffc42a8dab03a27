// Reads an `eventStream` with Chromium's own EventSource, on each framework, with and without compression.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { createRequire } from "node:module";
import { join } from "node:path";
import fastifyCompress from "@fastify/compress";
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { compress } from "hono/compress";
import { chromium } from "playwright-core";
import { root } from "./tools.js";

// Nest brings its own Express and Fastify into this folder, and the project's are the ones to test.
const fromRoot = createRequire(root);
const [compression, express, fastify] = ["compression", "express", "fastify"].map(fromRoot);

const HOST = "127.0.0.1";

/** Each starts a server for a controller, and gives Node's own server object. */
const frameworks = {
  async Express({ mountExpress }, controller, compressed) {
    const app = express();
    if (compressed) app.use(compression());
    mountExpress(app, controller);
    return app.listen(0, HOST);
  },
  async Fastify({ mountFastify }, controller, compressed) {
    const app = fastify();
    if (compressed) await app.register(fastifyCompress);
    mountFastify(app, controller);
    await app.listen({ port: 0, host: HOST });
    return app.server;
  },
  async Hono({ mountHono }, controller, compressed) {
    const app = new Hono();
    if (compressed) app.use(compress());
    mountHono(app, controller);
    // The adapter would otherwise replace the global `Response` for every later check.
    return serve({ fetch: app.fetch, port: 0, hostname: HOST, overrideGlobalObjects: false });
  },
};

const LONG = "long enough to be compressed ".repeat(200);

/** What the server yields, and the type, last id and data that the page must then see. */
const EVENTS = [
  [{ data: "plain" }, ["message", "", "plain"]],
  [{ event: "tick", id: 7, data: { left: 3 } }, ["tick", "7", '{"left":3}']],
  [{ data: " one\ntwo\r\n\nfour\rfive\n" }, ["message", "7", " one\ntwo\n\nfour\nfive\n"]],
  [{ id: "é☃", data: "☃ 🦀" }, ["message", "é☃", "☃ 🦀"]],
  [
    { id: "8\nevent: tick", data: "x\n\nevent: tick\ndata: forged" },
    ["message", "8%0Aevent: tick", "x\n\nevent: tick\ndata: forged"],
  ],
  [{ id: 9, data: LONG }, ["message", "9", LONG]],
  [{ event: "end", data: "" }, ["end", "9", ""]],
];

/** Runs in the page. It acknowledges the opening and each event, and closes the source after the last. */
function readEvents() {
  const source = new globalThis.EventSource("/events");
  const seen = [];
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`Nothing came after ${seen.length} events`)), 30_000);
    source.onerror = () => reject(new Error(`The source failed after ${seen.length} events`));
    source.onopen = () => globalThis.acknowledge();
    for (const name of ["message", "tick", "end"]) {
      source.addEventListener(name, ({ type, lastEventId, data }) => {
        seen.push([type, lastEventId, data]);
        if (type !== "end") return globalThis.acknowledge();
        source.close();
        resolve(seen);
      });
    }
  });
}

async function check(http, page, start, compressed) {
  const { eventStream, get, reply } = http;
  const progress = new EventEmitter();
  let acknowledged = 0;
  let isClosed = false;
  await page.exposeFunction("acknowledge", () => progress.emit("acknowledged", ++acknowledged));

  // An event is yielded only once the page has all that went before, so any buffer would stall it.
  async function* events(signal) {
    try {
      for (const [index, [event]] of EVENTS.entries()) {
        while (acknowledged <= index) await once(progress, "acknowledged");
        yield event;
      }
      if (!signal.aborted) await once(signal, "abort");
      // Only a `return()` from the server can end the generator from here on.
      for (;;) yield { data: "unread" };
    } finally {
      isClosed = true;
      progress.emit("closed");
    }
  }
  class Feed {
    page() {
      return reply(`<p>${LONG}</p>`, { headers: { "content-type": "text/html" } });
    }
    events({ signal }) {
      // A heartbeat could push a held event through a buffer, and hide the fault.
      return eventStream(events(signal), { heartbeat: "1h" });
    }
  }
  for (const name of ["page", "events"])
    get(`/${name}`)(Feed.prototype, name, Object.getOwnPropertyDescriptor(Feed.prototype, name));

  const server = await start(http, new Feed(), compressed);
  try {
    if (!server.listening) await once(server, "listening");
    const response = await page.goto(`http://${HOST}:${server.address().port}/page`);
    // The page's own encoding shows that the middleware is at work.
    assert.equal("content-encoding" in (await response.allHeaders()), compressed);
    assert.deepEqual(
      await page.evaluate(readEvents),
      EVENTS.map(([, seen]) => seen),
    );
    if (!isClosed) await once(progress, "closed", { signal: AbortSignal.timeout(30_000) });
  } finally {
    server.close().closeAllConnections();
  }
}

export async function checkEventSource(project, test) {
  const http = createRequire(join(project, "package.json"))("wrapkit/http");
  const executablePath =
    process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  // Playwright's own flags keep Chromium off the network.
  const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  try {
    for (const [name, start] of Object.entries(frameworks)) {
      for (const compressed of [false, true]) {
        await test(`an EventSource in Chromium reads ${name}${compressed ? " behind compression" : ""}`, async () =>
          check(http, await browser.newPage(), start, compressed));
      }
    }
  } finally {
    await browser.close();
  }
}
