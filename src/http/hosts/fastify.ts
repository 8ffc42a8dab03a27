import type { ServerResponse } from "node:http";
import { isFunction, propertyOf, show } from "../../core/base/values.js";
import { log } from "../../core/log/loggers.js";
import { loggerOption, type Logger } from "../../loggers/logger-option.js";
import { snapshot } from "../../redact/snapshot.js";
import { callEndpoint } from "../answer.js";
import { claimEndpoints, type Endpoint } from "../endpoints.js";
import type { Answer } from "../exchange.js";
import { answerFailure, secretsOf } from "../failures.js";
import { asPayload, NodeExchange, stateOf, type NodeRequest } from "./node-exchange.js";
import type { Middleware } from "../routes.js";

/** A Fastify 5 instance, or a plugin's. */
export interface FastifyApp {
  route: (...args: never) => unknown;
  addHook: (...args: never) => unknown;
}

interface Request extends NodeRequest {
  readonly raw: object;
  readonly log: Logger & { readonly level?: string };
}

interface FastifyReply {
  readonly raw: ServerResponse;
  readonly sent: boolean;
  code(status: number): void;
  header(name: string, value: string | string[]): void;
  getHeader(name: string): number | string | string[] | undefined;
  removeHeader(name: string): unknown;
  send(payload?: unknown): void;
  hijack(): void;
}

type ErrorHandler = (error: unknown, request: Request, reply: FastifyReply) => void;

interface App {
  readonly errorHandler: object;
  after(callback: () => void): void;
  route(options: {
    method: string;
    url: string;
    preHandler?: readonly Middleware[];
    handler(request: Request, reply: FastifyReply): Promise<unknown>;
    errorHandler: ErrorHandler;
  }): void;
}

const SILENT = ["silent", "fatal", undefined];

function exchangeOf(request: Request, reply: FastifyReply): NodeExchange {
  // Without a logger, Fastify's `log` has no level and drops every line.
  const logger = SILENT.includes(request.log.level) ? undefined : loggerOption(() => request.log);
  return new NodeExchange(request, request.raw, reply.raw, reply, logger);
}

function sendJson(reply: FastifyReply, value: unknown): void {
  // Fastify would send a string, bytes or an Error as something other than JSON, and would refuse
  // to serialize under a type of the user's.
  const isSpecial =
    typeof value === "string" || value instanceof Error || ArrayBuffer.isView(value);
  const type = reply.getHeader("content-type");
  if (!isSpecial && (type === undefined || /json/.test(String(type)))) return reply.send(value);
  if (type === undefined) reply.header("content-type", "application/json; charset=utf-8");
  reply.send(JSON.stringify(value));
}

function send(
  reply: FastifyReply,
  exchange: NodeExchange,
  { status, headers, content }: Answer,
): void {
  if (reply.sent) return;
  reply.code(status);
  for (const [name, value] of Object.entries(headers)) {
    reply.header(
      name,
      name === "vary" ? [reply.getHeader(name) ?? [], value].flat().join(", ") : value,
    );
  }
  if (content.kind === "json") sendJson(reply, content.value);
  else if (content.kind === "raw") reply.send(asPayload(content.value));
  else if (content.kind === "stream") {
    // Fastify puts the headers on Node's response just before it pipes, which is after its hooks.
    if (content.isEvents) reply.raw.once("pipe", () => reply.raw.flushHeaders());
    reply.send(exchange.readable(content.value));
  }
  // Fastify answers HEAD with a length of zero unless it is given a stream.
  else reply.send(content.kind === "omitted" ? exchange.readable() : undefined);
}

/** Takes the place of Fastify's default handler, which shows the client the error's message. */
const lastResort: ErrorHandler = (error, request, reply) => {
  const exchange = exchangeOf(request, reply);
  const answer = answerFailure(exchange, error);
  // Fastify's own handler logs 4xx errors too.
  if (answer.status < 500 && exchange.logger) {
    log(exchange.logger, undefined, "info", () => ({
      message: "request failed",
      fields: { error: snapshot(() => error, secretsOf(exchange)) },
    }));
  }
  send(reply, exchange, answer);
};

function preHandlersFor(endpoint: Endpoint): { preHandler?: Middleware[] } {
  const { middleware } = endpoint;
  const enter = (_request: Request, reply: FastifyReply, done: () => void): void => {
    stateOf(reply.raw).route = endpoint;
    done();
  };
  return middleware.length > 0 ? { preHandler: [enter, ...middleware] } : {};
}

function handlerFor(
  endpoint: Endpoint,
): (request: Request, reply: FastifyReply) => Promise<unknown> {
  return async (request, reply) => {
    const exchange = exchangeOf(request, reply);
    const answer = await callEndpoint(endpoint, exchange, request);
    if (answer) send(reply, exchange, answer);
    else reply.hijack();
    // A reply that is still being sent has to be returned, or Fastify would send another.
    return reply.sent ? undefined : reply;
  };
}

/**
 * Adds the routes of controllers to a Fastify 5 instance. A controller is an instance, or what
 * `perRequest` returns.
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
  const errorHandler: ErrorHandler = (error, request, reply) => {
    if (!hasOwnHandler) return lastResort(error, request, reply);
    exchangeOf(request, reply).handOver(error);
    throw error;
  };
  for (const endpoint of claimEndpoints("mountFastify", app, controllers)) {
    const { verb: method, path: url } = endpoint;
    server.route({
      method,
      url,
      errorHandler,
      ...preHandlersFor(endpoint),
      handler: handlerFor(endpoint),
    });
  }
  // Fastify decides in `after` which of the app's error handlers a route falls back to.
  // Fastify binds each handler that the app sets, and a bound function has no prototype. A test by name would fail after minifying.
  server.after(() => void (hasOwnHandler = !Object.hasOwn(server.errorHandler, "prototype")));
}
