import type { ServerResponse } from "node:http";
import { isFunction, propertyOf, show } from "../core/base/values.js";
import { claimEndpoints } from "./endpoints.js";
import { exchange, problemReply, type FrameworkRequest, type Reply } from "./exchange.js";
import { bareProblem } from "./problem.js";

/** A Fastify 5 instance, or a plugin's. */
export interface FastifyApp {
  route: (...args: never) => unknown;
  addHook: (...args: never) => unknown;
}

interface Request extends FrameworkRequest {
  readonly log: Record<"info" | "error", (fields: object, message: string) => void>;
}

interface FastifyReply {
  readonly raw: ServerResponse;
  code(status: number): void;
  header(name: string, value: string | string[]): void;
  getHeader(name: string): number | string | string[] | undefined;
  send(payload?: unknown): void;
  hijack(): void;
}

interface App {
  readonly errorHandler: { readonly name: string };
  after(callback: () => void): void;
  route(options: {
    method: string;
    url: string;
    handler(request: Request, reply: FastifyReply): Promise<FastifyReply>;
    errorHandler(error: unknown, request: Request, reply: FastifyReply): void;
  }): void;
}

function send(to: FastifyReply, reply: Reply): void {
  const vary = (value: string | string[]): void =>
    to.header("vary", [to.getHeader("vary") ?? [], value].flat().join(", "));
  to.code(reply.status);
  for (const [name, value] of Object.entries(reply.headers ?? {})) {
    if (name === "vary") vary(value);
    else to.header(name, value);
  }
  if (reply.negotiated) vary("Accept");
  if (!("json" in reply)) return to.send(reply.stream ?? reply.text);

  // Fastify would send a string, bytes or an Error as something other than JSON.
  const { json } = reply;
  const isSpecial = typeof json === "string" || json instanceof Error || ArrayBuffer.isView(json);
  to.header("content-type", "application/json; charset=utf-8");
  to.send(isSpecial ? JSON.stringify(json) : json);
}

/** Takes the place of Fastify's default handler, which shows the client the error's message. */
function lastResort(error: unknown, request: Request, reply: FastifyReply): void {
  const problem = bareProblem(error);
  request.log[problem.status >= 500 ? "error" : "info"]({ err: error }, "request failed");
  send(reply, problemReply(problem));
}

/**
 * Adds the routes of controllers to a Fastify 5 instance.
 *
 * @example
 * import Fastify from "fastify";
 * import { get, mountFastify } from "wrapkit/http";
 *
 * class Health {
 *   @get("/health") check() {
 *     return { ok: true };
 *   }
 * }
 * mountFastify(Fastify(), new Health());
 */
export function mountFastify(app: FastifyApp, ...controllers: object[]): void {
  if (!isFunction(propertyOf(app, "addHook"))) {
    throw new TypeError(`mountFastify: expected a Fastify instance, got ${show(app)}`);
  }
  const server = app as unknown as App;
  let hasOwnHandler = false;
  const errorHandler: typeof lastResort = (error, request, reply) => {
    if (hasOwnHandler) throw error;
    lastResort(error, request, reply);
  };
  for (const endpoint of claimEndpoints("mountFastify", app, controllers)) {
    server.route({
      method: endpoint.verb,
      url: endpoint.path,
      errorHandler,
      async handler(request, to) {
        const reply = await exchange(endpoint, request, to.raw);
        if (reply) send(to, reply);
        else to.hijack();
        return to;
      },
    });
  }
  // Fastify decides in `after` which of the app's error handlers a route falls back to.
  server.after(
    () => void (hasOwnHandler = !server.errorHandler.name.endsWith("defaultErrorHandler")),
  );
}
