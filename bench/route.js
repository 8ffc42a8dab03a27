// What one guarded, validated route costs its server, with wrapkit and by hand.
import { fork } from "node:child_process";
import { once } from "node:events";
import autocannon from "autocannon";
import { compile } from "./measure.js";

const withWrapkit = (mount) => `
  import { authorize, validate } from "../../dist/node/index.js";
  import { controller, ${mount}, put } from "../../dist/node/http.js";
  @controller("/notes")
  @authorize((request) => Boolean(request.user))
  class Notes {
    @put("/:id") @validate({ args: [Schema] }) async save({ params, body }) { return { id: params.id, text: body.text }; }
  }
  ${mount}(app, new Notes());`;

const FRAMEWORKS = {
  Fastify: {
    app: `
      import Fastify from "fastify";
      const app = Fastify().decorateRequest("user");
      app.addHook("onRequest", (request, reply, done) => { request.user = request.headers.authorization; done(); });`,
    byHand: `
      app.put("/notes/:id", async (request, reply) => {
        if (!request.user) return reply.code(401).send();
        const { success, data } = Schema.safeParse({ params: request.params, body: request.body });
        if (!success) return reply.code(400).send();
        return { id: data.params.id, text: data.body.text };
      });`,
    listen: 'process.send(await app.listen({ host: "127.0.0.1", port: 0 }));',
  },
  Hono: {
    app: `
      import { serve } from "@hono/node-server";
      import { Hono } from "hono";
      const app = new Hono();
      app.use(async (c, next) => { c.set("user", c.req.header("authorization")); await next(); });`,
    byHand: `
      app.put("/notes/:id", async (c) => {
        if (!c.get("user")) return c.body(null, 401);
        const { success, data } = Schema.safeParse({ params: c.req.param(), body: await c.req.json() });
        if (!success) return c.body(null, 400);
        return c.json({ id: data.params.id, text: data.body.text });
      });`,
    listen:
      'serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0 }, ({ port }) => process.send("http://127.0.0.1:" + port));',
  },
};

const server = ({ app, listen }, routes) => `
  import { z } from "zod";
  const Schema = z.object({ params: z.object({ id: z.coerce.number().int() }), body: z.object({ text: z.string().min(1) }) });
  ${app}
  ${routes}
  process.on("message", () => process.send(process.cpuUsage()));
  process.on("disconnect", () => process.exit());
  ${listen}`;

const REQUESTS = 16_000;

/** The nanoseconds of CPU that a request costs a new server: the least of three runs, after one to warm up. */
async function measure(file) {
  const child = fork(file);
  const [origin] = await once(child, "message");
  const cpu = async () => {
    child.send("cpu");
    const [{ user, system }] = await once(child, "message");
    return (user + system) * 1000;
  };
  const costs = [];
  for (let run = 0; run < 4; run++) {
    const before = await cpu();
    const result = await autocannon({
      url: `${origin}/notes/7`,
      method: "PUT",
      headers: { authorization: "editor", "content-type": "application/json" },
      body: '{"text":"Buy tea"}',
      // Without pipelining the server mostly sleeps, and the figure is the cost of waking it.
      connections: 4,
      pipelining: 8,
      amount: REQUESTS,
      sampleInt: 50,
    });
    if (result.non2xx + result.errors > 0) throw new Error("A request failed");
    costs.push(((await cpu()) - before) / result["2xx"]);
  }
  child.disconnect();
  return Math.min(...costs.slice(1));
}

export const routes = Object.entries(FRAMEWORKS).map(([title, framework]) => ({
  work: `a guarded, validated ${title} route`,
  peers: ["by hand"],
  cases: [
    ["wrapkit", withWrapkit(`mount${title}`)],
    ["by hand", framework.byHand],
  ].map(([name, routes]) => ({
    name,
    prepare() {
      const file = compile(`route ${title} ${name}`, server(framework, routes));
      return () => measure(file);
    },
  })),
}));
