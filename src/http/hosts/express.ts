import type { ServerResponse } from "node:http";
import { isFunction, noop, propertyOf, show } from "../../core/base/values.js";
import { callEndpoint } from "../answer.js";
import { claimEndpoints, type Endpoint } from "../endpoints.js";
import type { Answer } from "../exchange.js";
import { answerFailure } from "../failures.js";
import { asPayload, NodeExchange, stateOf, type NodeRequest } from "./node-exchange.js";

/** An Express 5 app or router. */
export interface ExpressApp {
  use: (...args: never) => unknown;
  route: (...args: never) => unknown;
}

type Next = (error?: unknown) => void;
type Handler = (request: Request, response: Response, next: Next) => unknown;
type ErrorHandler = (error: unknown, request: Request, response: Response, next: Next) => void;

interface App {
  readonly parent?: App;
  use(handler: ErrorHandler): void;
  route(path: string): Record<string, (...handlers: Handler[]) => void>;
}

interface Request extends NodeRequest {
  readonly app: App;
}

interface Response extends ServerResponse {
  json(value: unknown): void;
  send(body: string | Buffer): void;
  vary(header: string | string[]): void;
  /** Compression middleware adds `flush`, and buffers what is written until `flush` is called. */
  flush?(): void;
}

function exchangeOf(request: Request, response: Response): NodeExchange {
  return new NodeExchange(request, request, response, response, undefined);
}

function send(exchange: NodeExchange, { status, headers, content }: Answer): void {
  const response = exchange.response as Response;
  // A middleware, such as a timeout, may have answered in the meantime.
  if (response.headersSent) return;
  response.statusCode = status;
  for (const [name, value] of Object.entries(headers)) {
    if (name === "vary") response.vary(value);
    else if (name === "set-cookie") response.appendHeader(name, value);
    else response.setHeader(name, value);
  }
  if (content.kind === "json") response.json(content.value);
  else if (content.kind === "raw") response.send(asPayload(content.value));
  else if (content.kind === "stream") {
    const chunks = exchange.readable(content.value);
    // Node emits an error on the response for a write after the client has left.
    chunks.pipe(response.on("error", noop));
    if (!content.isEvents) return;
    response.flushHeaders();
    chunks.on("data", () => response.flush?.());
  } else response.end();
}

const coveredApps = new WeakSet<App>();

/** Takes the place of Express's default handler, which shows the client the stack. */
const lastResort: ErrorHandler = (error, request, response, next) => {
  if (!stateOf(response).isHandedOver || response.headersSent) return next(error);
  const exchange = exchangeOf(request, response);
  send(exchange, answerFailure(exchange, error));
};

/**
 * Passes an error to the app's handlers. `lastResort` is added on the first failure and not at
 * mount, so that it comes after all of them.
 */
const handOver: ErrorHandler = (error, request, response, next) => {
  let root = request.app;
  while (root.parent) root = root.parent;
  if (!coveredApps.has(root)) root.use(lastResort);
  coveredApps.add(root);
  exchangeOf(request, response).handOver(error);
  next(error);
};

function handlersFor(endpoint: Endpoint): Handler[] {
  const enter: Handler = (_request, response, next) => {
    stateOf(response).route = endpoint;
    next();
  };
  const handle: Handler = async (request, response, next) => {
    try {
      const exchange = exchangeOf(request, response);
      const answer = await callEndpoint(endpoint, exchange, request);
      if (answer) send(exchange, answer);
    } catch (error) {
      handOver(error, request, response, next);
    }
  };
  return endpoint.middleware.length > 0 ? [enter, ...endpoint.middleware, handle] : [handle];
}

/**
 * Adds the routes of controllers to an Express 5 app or router. Add `express.json()` and your
 * authentication first. A controller is an instance, or what `perRequest` returns.
 *
 * @example
 * import express from "express";
 * import { get, mountExpress } from "wrapkit/http";
 *
 * class Health {
 *   @get("/health") check() {
 *     return { ok: true };
 *   }
 * }
 * mountExpress(express().use(express.json()), new Health());
 */
export function mountExpress(app: ExpressApp, ...controllers: object[]): void {
  if (!isFunction(app) || !isFunction(propertyOf(app, "route"))) {
    throw new TypeError(`mountExpress: expected an Express app or router, got ${show(app)}`);
  }
  const router = app as unknown as App;
  for (const endpoint of claimEndpoints("mountExpress", app, controllers)) {
    router.route(endpoint.path)[endpoint.verb.toLowerCase()]!(...handlersFor(endpoint));
  }
  // A middleware, or a malformed body or path, fails before any handler is reached.
  router.use(handOver);
}
