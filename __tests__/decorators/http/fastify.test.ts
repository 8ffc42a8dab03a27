import Fastify from "fastify";
import { get, mountFastify } from "wrapkit/http";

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
