import type { ServerResponse } from "node:http";
import { pipeline } from "node:stream";
import { isFunction, propertyOf, show } from "../core/base/values.js";
import { log } from "../core/log/loggers.js";
import { oneLine, toLine } from "../core/log/one-line.js";
import { Secrets } from "../core/log/secrets.js";
import { snapshot } from "../core/log/snapshot.js";
import { claimEndpoints } from "./endpoints.js";
import { exchange, problemReply, type FrameworkRequest, type Reply } from "./exchange.js";
import { bareProblem } from "./problem.js";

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
  route(path: string): Record<string, (handler: Handler) => void>;
}

interface Request extends FrameworkRequest {
  readonly app: App;
  readonly method: string;
  readonly path: string;
}

interface Response extends ServerResponse {
  json(value: unknown): void;
  send(text: string): void;
  vary(header: string): void;
}

function logFailure(error: unknown, request: Request): void {
  log(undefined, undefined, "error", () => {
    const copy = snapshot(() => error, new Secrets());
    return {
      message: `${oneLine(`${request.method} ${request.path}`)} failed: ${toLine(copy)}`,
      fields: { error: copy },
      detail: () => ` ${toLine(propertyOf(copy, "stack"))}`,
    };
  });
}

function send(request: Request, response: Response, reply: Reply): void {
  response.statusCode = reply.status;
  for (const [name, value] of Object.entries(reply.headers ?? {})) {
    if (name === "set-cookie" || name === "vary") response.appendHeader(name, value);
    else response.setHeader(name, value);
  }
  if (reply.negotiated) response.vary("Accept");
  // On a failure pipeline destroys the response: it is too late to send anything else.
  const onEnd = (error: NodeJS.ErrnoException | null): void => {
    if (error && error.code !== "ERR_STREAM_PREMATURE_CLOSE") logFailure(error, request);
  };
  if (reply.stream) pipeline(reply.stream, response, onEnd);
  else if (reply.text !== undefined) response.send(reply.text);
  else if ("json" in reply) response.json(reply.json);
  else response.end();
}

const failedRequests = new WeakSet<Request>();
const coveredApps = new WeakSet<App>();

/** Takes the place of Express's default handler, which shows the client the stack. */
const lastResort: ErrorHandler = (error, request, response, next) => {
  if (!failedRequests.has(request) || response.headersSent) return next(error);
  const problem = bareProblem(error);
  if (problem.status >= 500) logFailure(error, request);
  send(request, response, problemReply(problem));
};

/**
 * Passes an error to the app's handlers. `lastResort` is added on the first failure and not at
 * mount, so that it comes after all of them.
 */
function handOver(error: unknown, request: Request, next: Next): void {
  let root = request.app;
  while (root.parent) root = root.parent;
  if (!coveredApps.has(root)) root.use(lastResort);
  coveredApps.add(root);
  failedRequests.add(request);
  next(error);
}

/** A middleware, or a malformed body or path, fails before any route is reached. */
const beforeRoutes: ErrorHandler = (error, request, _response, next) =>
  handOver(error, request, next);

/**
 * Adds the routes of controllers to an Express 5 app or router. Add `express.json()` and your
 * authentication first.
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
    router.route(endpoint.path)[endpoint.verb.toLowerCase()]!(async (request, response, next) => {
      try {
        const reply = await exchange(endpoint, request, response);
        if (reply && !response.headersSent) send(request, response, reply);
      } catch (error) {
        handOver(error, request, next);
      }
    });
  }
  router.use(beforeRoutes);
}
