import { once } from "node:events";
import express from "express";
import Fastify from "fastify";
import { mountExpress, mountFastify } from "wrapkit/http";

function userOf({ headers }) {
  if (headers["x-user"] === "unreadable") throw new Error("db-1 is down");
  return headers["x-user"] && { name: headers["x-user"] };
}

/** Each starts a real server on loopback. `onError` becomes the app's own error handler. */
export const frameworks = {
  async express(controllers, onError) {
    const app = express()
      .use(express.json())
      .use((request, _response, next) => next(void (request.user = userOf(request))));
    mountExpress(app, ...controllers);
    if (onError)
      app.use((error, _request, response, _next) => response.status(418).json(onError(error)));
    const server = app.listen(0, "127.0.0.1");
    await once(server, "listening");
    return {
      port: server.address().port,
      close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
    };
  },
  async fastify(controllers, onError) {
    const app = Fastify({ forceCloseConnections: true }).addHook(
      "onRequest",
      async (request) => void (request.user = userOf(request)),
    );
    mountFastify(app, ...controllers);
    if (onError)
      app.setErrorHandler((error, _request, reply) => reply.code(418).send(onError(error)));
    await app.listen({ host: "127.0.0.1", port: 0 });
    return { port: app.server.address().port, close: () => app.close() };
  },
};

/** Gives a function that serves controllers until the test ends, and returns a client for them. */
export function serving(framework) {
  const servers = [];
  afterEach(() => Promise.all(servers.splice(0).map(({ close }) => close())));
  return async (controllers, onError) => {
    const server = await frameworks[framework](controllers, onError);
    servers.push(server);
    return async (line, { user, json, body = JSON.stringify(json), headers, signal } = {}) => {
      const [method, path] = line.split(" ");
      const response = await fetch(`http://127.0.0.1:${server.port}${path}`, {
        method,
        body,
        signal,
        headers: {
          ...(body && { "content-type": "application/json" }),
          ...(user && { "x-user": user }),
          ...headers,
        },
      });
      const text = await response.text();
      const type = response.headers.get("content-type")?.split(";")[0];
      return {
        status: response.status,
        headers: response.headers,
        type,
        text,
        body: type?.endsWith("json") ? JSON.parse(text) : undefined,
      };
    };
  };
}
