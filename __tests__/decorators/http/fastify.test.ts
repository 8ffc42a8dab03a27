import Fastify from "fastify";
import { configure } from "wrapkit";
import { get, HttpError, mountFastify } from "wrapkit/http";
import { memoryLogger } from "../../support/helpers.js";

let logger;
beforeEach(() => configure({ logger: (logger = memoryLogger()) }));

test("an error handler that is set too late to cover a route does not uncover the message", async () => {
  class Broken {
    @get("/") fail() {
      throw new Error("internal");
    }
  }
  const app = Fastify({ forceCloseConnections: true });
  mountFastify(app, new Broken());
  await app.register(async () => {});
  app.setErrorHandler((_error, _request, reply) => reply.send("late"));
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  const body = await (await fetch(url)).json();
  await app.close();
  expect(body).toEqual({
    type: "about:blank",
    title: "Internal Server Error",
    status: 500,
  });
});

test("with Fastify's logger on, each 5xx is in that log once, with its cause and no secret", async () => {
  class Broken {
    @get("/plain") plain() {
      throw new Error("password=hunter2", { cause: new Error("the cause") });
    }
    @get("/mapped") mapped() {
      throw new HttpError(502, undefined, { cause: new Error("the cause") });
    }
  }
  const lines = [];
  const app = Fastify({ logger: { level: "warn", stream: { write: (line) => lines.push(line) } } });
  mountFastify(app, new Broken());
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  for (const path of ["/plain", "/mapped"]) await (await fetch(url + path)).text();
  await app.close();
  expect([lines, logger.lines]).toEqual([
    Array(2).fill(expect.stringMatching(/"reqId".*the cause/)),
    [],
  ]);
  expect(lines.join()).not.toContain("hunter2");
});
