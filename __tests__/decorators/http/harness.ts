import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { gunzipSync } from "node:zlib";
import multipart from "@fastify/multipart";
import { createAdaptorServer } from "@hono/node-server";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { configure } from "wrapkit";
import { mountExpress, mountFastify, mountHono } from "wrapkit/http";

const host = "127.0.0.1";

function userOf({ headers }) {
  if (headers["x-user"] === "unreadable") throw new Error("db-1 is down");
  return headers["x-user"] && { name: headers["x-user"] };
}

async function listening(server) {
  await once(server.listen(0, host), "listening");
  return { server, close: () => new Promise((done) => server.close(done).closeAllConnections()) };
}

/**
 * One entry for each framework. `start` takes the controllers and the options of `serve`, and gives
 * a listening Node server and a way to close it. A framework with `hasLogger` is also run with its
 * own logger on, and then gets `log` to write to.
 */
const table = {
  Express: {
    async start(controllers, { before, onError }) {
      const app = express()
        .use(express.json())
        .use((request, _response, next) => next(void (request.user = userOf(request))));
      if (before) app.use(before);
      mountExpress(app, ...controllers);
      if (onError)
        app.use((error, _request, response, _next) => {
          const { status, body = "own" } = onError(error);
          response.status(status).send(body);
        });
      return listening(createServer(app));
    },
  },
  Fastify: {
    hasLogger: true,
    async start(controllers, { before, onError, mountFirst, log }) {
      const logger = log ? { level: "warn", stream: { write: log } } : false;
      const app = Fastify({ forceCloseConnections: true, logger });
      await app.register(multipart);
      app.addHook("onRequest", async (request) => void (request.user = userOf(request)));
      if (before) app.addHook("onRequest", before);
      if (mountFirst) mountFastify(app, ...controllers);
      if (onError)
        app.setErrorHandler((error, _request, reply) => {
          const { status, body = "own" } = onError(error);
          return reply.code(status).send(body);
        });
      if (!mountFirst) mountFastify(app, ...controllers);
      await app.listen({ host, port: 0 });
      return { server: app.server, close: () => app.close() };
    },
  },
  Hono: {
    async start(controllers, { before, onError, mountFirst }) {
      const app = new Hono().use(async (context, next) => {
        context.set("user", userOf({ headers: context.req.header() }));
        await next();
      });
      if (before) app.use(before);
      if (mountFirst) mountHono(app, ...controllers);
      if (onError)
        app.onError((error, context) => {
          const { status, body = "own" } = onError(error);
          return typeof body === "string" ? context.text(body, status) : context.json(body, status);
        });
      if (!mountFirst) mountHono(app, ...controllers);
      return listening(createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false }));
    },
  },
};

const variants = Object.fromEntries(
  Object.entries(table).flatMap(([name, { start, hasLogger }]) => [
    [name, { start }],
    ...(hasLogger ? [[`${name} with its logger`, { start, ownLogger: true }]] : []),
  ]),
);

/**
 * A middleware for any framework, from one that is written as for Express. On Hono, what it puts on
 * the request goes on the context.
 */
export function portable(middleware) {
  const onHono = (context, next) =>
    new Promise((resolve, reject) => {
      const response = {
        status: (code) => (context.status(code), response),
        header: (name, value) => (context.header(name, value), response),
        send: (text) => resolve(context.text(text)),
      };
      context.user = context.get("user");
      middleware(context, response, (error) => {
        context.set("user", context.user);
        if (error) reject(error);
        else next().then(() => resolve(), reject);
      });
    });
  return (request, response, next) =>
    next ? middleware(request, response, next) : onHono(request, response);
}

/** The name of each framework. */
export const frameworks = Object.keys(table);
/** The frameworks, and once more each that has a logger of its own, with that logger on. */
export const setups = Object.keys(variants);

/**
 * The whole of a response. A broken connection, a false Content-Encoding and malformed JSON all
 * reject, so that a test which looks only at the status or the text cannot pass over them.
 */
async function read(response, method) {
  const sent = Buffer.concat(await response.toArray());
  const { statusCode: status, headers, headersDistinct, complete } = response;
  const hasBody = method !== "HEAD";
  const bytes = hasBody && headers["content-encoding"] === "gzip" ? gunzipSync(sent) : sent;
  const [text, type] = [bytes.toString(), headers["content-type"]];
  const mediaType = type?.split(";")[0];
  const body = hasBody && /[/+]json$/.test(mediaType) ? JSON.parse(text) : undefined;
  return { status, headers, headersDistinct, complete, bytes, text, type, mediaType, body };
}

function clientOf(server) {
  const closings = [];
  server.prependListener("request", (_request, response) =>
    closings.push(new Promise((resolve) => response.once("close", resolve))),
  );
  /** Waits until the server has closed every response, and has done what follows from that. */
  async function idle() {
    await Promise.all(closings);
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
  }
  /** Starts a request such as "GET /path", and leaves it to the test to end or to break. */
  function open(line, { user, headers, signal } = {}) {
    const [method, path] = line.split(" ");
    return httpRequest({
      host,
      port: server.address().port,
      method,
      path,
      signal,
      agent: false,
      headers: { ...(user && { "x-user": user }), ...headers },
    }).on("error", () => {});
  }
  /** Sends a whole request and reads its response. A body is JSON unless `headers` gives a type. */
  async function call(line, { json, body = JSON.stringify(json), headers, ...more } = {}) {
    const request = open(line, {
      ...more,
      headers: { ...(body && { "content-type": "application/json" }), ...headers },
    });
    const [response] = await once(request.end(body), "response");
    const answer = await read(response, request.method);
    await idle();
    return answer;
  }
  return { call, open, idle };
}

/** Gives `serve` and `logs` to the tests of a `describe`, for one of `frameworks` or `setups`. */
export function useHarness(setup) {
  const { start, ownLogger } = variants[setup];
  /** Every warning and error, whether it went to wrapkit's logger, the framework's or the console. */
  const logs = [];
  const write = (line) => void logs.push(String(line));
  const closers = [];
  beforeEach(() => {
    logs.length = 0;
    configure({ logger: { info() {}, warn: write, error: write } });
    jest.spyOn(console, "error").mockImplementation(write);
  });
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

  /**
   * Serves controllers on loopback until the test ends. `before` is the app's own middleware, and
   * `onError` gives the `status` and `body` with which the app's own error handler answers.
   * `mountFirst` sets that handler after the routes, where a framework allows either order.
   */
  async function serve(controllers, options = {}) {
    const { server, close } = await start(controllers, { ...options, log: ownLogger && write });
    closers.push(close);
    return { ...clientOf(server), server };
  }
  return { serve, logs };
}
