import type { ServerResponse } from "node:http";
import { pipeline } from "node:stream";
import { discard } from "../core/base/streams.js";
import { isFunction, noop, propertyOf, show } from "../core/base/values.js";
import { callEndpoint } from "./answer.js";
import { claimEndpoints, type Endpoint } from "./endpoints.js";
import { stateOf, type Answer, type Exchange, type FrameworkRequest } from "./exchange.js";
import { answerFailure, logIfServerError } from "./failures.js";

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

interface Request extends FrameworkRequest {
  readonly app: App;
}

interface Response extends ServerResponse {
  json(value: unknown): void;
  send(body: string | Buffer): void;
  vary(header: string | string[]): void;
}

function exchangeOf(request: Request, response: Response): Exchange {
  return { request, response, headers: response, logger: undefined };
}

function send(response: Response, { status, headers, content }: Answer): void {
  // A middleware, such as a timeout, may have answered in the meantime.
  if (response.headersSent) return discard(propertyOf(content, "value"));
  response.statusCode = status;
  for (const [name, value] of Object.entries(headers)) {
    if (name === "vary") response.vary(value);
    else if (name === "set-cookie") response.appendHeader(name, value);
    else response.setHeader(name, value);
  }
  if (content.kind === "json") response.json(content.value);
  else if (content.kind === "raw") response.send(content.value);
  else if (content.kind === "stream") pipeline(content.value, response, noop);
  else response.end();
}

const coveredApps = new WeakSet<App>();

/** Takes the place of Express's default handler, which shows the client the stack. */
const lastResort: ErrorHandler = (error, request, response, next) => {
  if (!stateOf(response).isHandedOver || response.headersSent) return next(error);
  send(response, answerFailure(exchangeOf(request, response), error));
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
  logIfServerError(exchangeOf(request, response), error);
  next(error);
};

function handlersFor(endpoint: Endpoint): Handler[] {
  const enter: Handler = (_request, response, next) => {
    stateOf(response).challenge = endpoint.challenge;
    next();
  };
  const handle: Handler = async (request, response, next) => {
    try {
      const answer = await callEndpoint(endpoint, exchangeOf(request, response));
      if (answer) send(response, answer);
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
