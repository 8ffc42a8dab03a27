import { isFunction, propertyOf, show } from "../../core/base/values.js";
import { callEndpoint } from "../answer.js";
import { claimEndpoints, type Endpoint } from "../endpoints.js";
import type { Answer } from "../exchange.js";
import { answerFailure, logIfServerError } from "../failures.js";
import { hasOwnResponse, hideFromDefaultHandler, wasUnhandled } from "./hono-default-handler.js";
import { HonoExchange, type HonoContext } from "./hono-exchange.js";
import { partsOf, TooLarge } from "./hono-request.js";

/** A Hono 4 app. */
export interface HonoApp {
  on: (...args: never) => unknown;
  onError: (...args: never) => unknown;
}

type Handler = (context: HonoContext, next: () => Promise<void>) => unknown;
type ErrorHandler = (error: Error, context: HonoContext) => Response | Promise<Response>;

interface App {
  readonly constructor: new () => App;
  readonly routes: readonly object[];
  readonly errorHandler: ErrorHandler;
  on(method: string, path: string, ...handlers: Handler[]): void;
  onError(handler: ErrorHandler): void;
}

const EXCHANGE = Symbol("wrapkit.exchange");

function exchangeOf(context: HonoContext & { [EXCHANGE]?: HonoExchange }): HonoExchange {
  return (context[EXCHANGE] ??= new HonoExchange(context));
}

/** The handlers that answer the routes of controllers. */
const routeHandlers = new WeakSet<object>();

/** Wraps what a handler threw. Hono catches only an `Error`, and `hideFromDefaultHandler` cannot mark one that is frozen. */
class Thrown extends Error {}

function unwrapped(error: Error): unknown {
  return error instanceof Thrown ? error.cause : error;
}

/** The error handlers that wrapkit has set, each with whether it replaces Hono's default. */
const covers = new WeakMap<ErrorHandler, boolean>();

/**
 * Sets an error handler for the controllers' routes, which also gets errors from the app's middleware. It
 * takes the place of Hono's default handler, which prints an error with its secrets and answers 500
 * whatever its status. A later `app.onError` replaces it.
 */
function setErrorHandler(app: App): void {
  const usual = app.errorHandler;
  if (covers.has(usual)) return;
  const isDefault = usual === new app.constructor().errorHandler;
  const handler: ErrorHandler = async (error, context) => {
    const { matchedRoutes } = context.req;
    // A parent app has copies of this app's routes, and for those the parent's error handler runs next.
    if (isDefault && matchedRoutes.some((route) => !app.routes.includes(route))) throw error;
    if (!matchedRoutes.some(({ handler }) => routeHandlers.has(handler)))
      return usual(error, context);
    const exchange = exchangeOf(context);
    if (isDefault && !hasOwnResponse(error))
      return exchange.respond(answerFailure(exchange, unwrapped(error)));
    const response = await usual(error, context);
    afterError(exchange, error, response);
    return response;
  };
  covers.set(handler, isDefault);
  app.onError(handler);
}

function afterError(exchange: HonoExchange, error: Error, { status }: Response): void {
  logIfServerError(exchange, unwrapped(error), status);
  // A middleware may have failed after the handler gave a stream, which nobody will read now.
  exchange.complete();
}

/** Hono needs a response even for a client that has left. This is the status that nginx logs for one. */
const LEFT: Answer = { status: 499, headers: {}, content: { kind: "none" } };

function handlersFor(app: App, endpoint: Endpoint): Handler[] {
  const watch: Handler = async (context, next) => {
    const exchange = exchangeOf(context);
    exchange.state.route = endpoint;
    try {
      await next();
    } finally {
      exchange.restoreError?.();
    }
    const { error } = context;
    if (!error) return;
    if (wasUnhandled(context.res))
      context.res = exchange.respond(answerFailure(exchange, unwrapped(error)));
    afterError(exchange, error, context.res);
  };
  const handle: Handler = async (context) => {
    const exchange = exchangeOf(context);
    try {
      const answer = await callEndpoint(endpoint, exchange, await partsOf(exchange));
      return exchange.respond(answer ?? LEFT);
    } catch (thrown) {
      if (thrown instanceof TooLarge) return exchange.respond(answerFailure(exchange, thrown));
      const isDefault = covers.get(app.errorHandler);
      const isFit =
        thrown instanceof Error &&
        (!isDefault || hasOwnResponse(thrown) || Object.isExtensible(thrown));
      const error = isFit ? thrown : new Thrown("A handler threw", { cause: thrown });
      if (isDefault && !hasOwnResponse(error))
        exchange.restoreError = hideFromDefaultHandler(error);
      throw error;
    }
  };
  routeHandlers.add(handle);
  return [watch, ...endpoint.middleware, handle];
}

/**
 * Adds the routes of controllers to a Hono 4 app. Add your authentication first, and have it call
 * `c.set("user", …)`. A controller is an instance, or what `perRequest` returns.
 *
 * @example
 * import { Hono } from "hono";
 * import { get, mountHono } from "wrapkit/http";
 *
 * class Health {
 *   @get("/health") check() {
 *     return { ok: true };
 *   }
 * }
 * mountHono(new Hono(), new Health());
 */
export function mountHono(app: HonoApp, ...controllers: object[]): void {
  if (!isFunction(propertyOf(app, "basePath")))
    throw new TypeError(`mountHono: expected a Hono app, got ${show(app)}`);
  const hono = app as unknown as App;
  for (const endpoint of claimEndpoints("mountHono", app, controllers))
    hono.on(endpoint.verb, endpoint.path, ...handlersFor(hono, endpoint));
  setErrorHandler(hono);
}
