// Serves the example API, or the same routes written by hand, and reports its heap when asked.
import express from "express";
import type { NextFunction, Request, Response } from "express";
import { STATUS_CODES } from "node:http";
import type { AddressInfo } from "node:net";
import { z } from "zod";
import { Body, createApp, Note, Params, USERS } from "../examples/support/notes-api.js";

function createByHand(): express.Express {
  const rows = new Map([[1, "Buy tea"]]);
  const cache = new Map<number, string>();
  const [Show, Save] = [z.object({ params: Params }), z.object({ params: Params, body: Body })];
  const escape = (text: string): string => text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
  const refuse = (response: Response, status: number, more = {}): void =>
    void response
      .status(status)
      .type("application/problem+json")
      .json({ type: "about:blank", title: STATUS_CODES[status], status, ...more });
  let reads = 0;
  let writes: number[] = [];

  const app = express().use(
    express.json(),
    (request: Request, response: Response, next: NextFunction) => {
      response.locals.user = USERS.get(request.headers.authorization);
      if (response.locals.user) next();
      else refuse(response.set("www-authenticate", "Bearer"), 401);
    },
  );
  app.get("/notes/:id", (request, response) => {
    const { data, error } = Show.safeParse({ params: { id: Number(request.params.id) } });
    if (error) return refuse(response, 400, { issues: error.issues });
    const { id } = data.params;
    if (!rows.has(id)) return refuse(response, 404);
    // As under @cached, each caller gets a copy. The result is validated, as the example's is.
    if (!cache.has(id)) cache.set(id, JSON.stringify({ id, text: rows.get(id), read: ++reads }));
    const note = Note.parse(JSON.parse(cache.get(id)!));
    response.format({
      json: () => response.json(note),
      html: () => response.send(`<h1>Note ${id}</h1><p>${escape(note.text)}</p>`),
    });
  });
  app.put("/notes/:id", (request, response) => {
    if (!response.locals.user.canWrite) return refuse(response, 403);
    const { data, error } = Save.safeParse({
      params: { id: Number(request.params.id) },
      body: request.body,
    });
    if (error) return refuse(response, 400, { issues: error.issues });
    writes = writes.filter((time) => time > Date.now() - 60_000);
    if (writes.length >= 2) return refuse(response.set("retry-after", "60"), 429);
    writes.push(Date.now());
    rows.set(data.params.id, data.body.text);
    cache.delete(data.params.id);
    response.sendStatus(204);
  });
  return app;
}

const app = process.argv[2] === "wrapkit" ? createApp() : createByHand();
const server = app.listen(0, "127.0.0.1", () =>
  process.send!((server.address() as AddressInfo).port),
);
process.on("message", () => {
  globalThis.gc!();
  process.send!(process.memoryUsage().heapUsed);
});
process.on("disconnect", () => process.exit());
