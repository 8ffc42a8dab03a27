import { once } from "node:events";
import { request as httpRequest } from "node:http";
import multipart from "@fastify/multipart";
import express from "express";
import Fastify from "fastify";
import { configure } from "wrapkit";
import { mountExpress, mountFastify } from "wrapkit/http";

const host = "127.0.0.1";
const userOf = ({ headers }) => headers["x-user"] && { name: headers["x-user"] };

async function startExpress(controllers, { before, onError }) {
  const app = express()
    .use(express.json())
    .use((request, _response, next) => next(void (request.user = userOf(request))));
  if (before) app.use(before);
  mountExpress(app, ...controllers);
  if (onError)
    app.use((error, _request, response, _next) => response.status(onError(error)).send("own"));
  const server = app.listen(0, host);
  await once(server, "listening");
  return { server, close: () => new Promise((done) => server.close(done).closeAllConnections()) };
}

async function startFastify(controllers, { before, onError }, logger) {
  const app = Fastify({ forceCloseConnections: true, logger });
  await app.register(multipart);
  app.addHook("onRequest", async (request) => void (request.user = userOf(request)));
  if (before) app.addHook("onRequest", before);
  if (onError)
    app.setErrorHandler((error, _request, reply) => reply.code(onError(error)).send("own"));
  mountFastify(app, ...controllers);
  await app.listen({ host, port: 0 });
  return { server: app.server, close: () => app.close() };
}

const starters = {
  Express: startExpress,
  Fastify: (controllers, options) => startFastify(controllers, options, false),
  "Fastify with its logger": (controllers, options, write) =>
    startFastify(controllers, options, { level: "warn", stream: { write } }),
};

export const setups = Object.keys(starters);

/** The whole of a response. `complete` is false if the connection broke before its end. */
async function read(response) {
  const chunks = [];
  response.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  await new Promise((resolve) => response.once("close", resolve));
  const { statusCode: status, headers, headersDistinct, complete } = response;
  const bytes = Buffer.concat(chunks);
  const [text, type] = [bytes.toString(), headers["content-type"]];
  const body = complete && text && /[/+]json/.test(type) ? JSON.parse(text) : undefined;
  return { status, headers, headersDistinct, complete, bytes, text, type, body };
}

/**
 * Serves controllers on loopback until the test ends. `before` is the app's own middleware, and
 * `onError` gives the status with which the app's own error handler answers.
 */
export function useLoopback(setup) {
  /** Every warning and error, whether it went to wrapkit's logger, Fastify's or the console. */
  const logs = [];
  const write = (line) => void logs.push(String(line));
  const running = [];
  beforeEach(() => {
    logs.length = 0;
    configure({ logger: { info() {}, warn: write, error: write } });
    jest.spyOn(console, "error").mockImplementation(write);
  });
  afterEach(() => Promise.all(running.splice(0).map(({ close }) => close())));

  async function serve(controllers, options = {}) {
    const { server, close } = await starters[setup](controllers, options, write);
    running.push({ close });
    const closings = [];
    server.prependListener("request", (_request, response) =>
      closings.push(new Promise((resolve) => response.once("close", resolve))),
    );
    /** Waits until the server has closed every response, and has done what follows from that. */
    const idle = async () => {
      await Promise.all(closings);
      for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    };
    const open = (line, { user, headers } = {}) => {
      const [method, path] = line.split(" ");
      return httpRequest({
        host,
        port: server.address().port,
        method,
        path,
        agent: false,
        headers: { ...(user && { "x-user": user }), ...headers },
      }).on("error", () => {});
    };
    const call = async (line, { body, ...more } = {}) => {
      const [response] = await once(open(line, more).end(body), "response");
      const answer = await read(response);
      await idle();
      return answer;
    };
    return { call, open, idle, server };
  }
  return { serve, logs };
}
