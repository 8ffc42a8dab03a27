import type { MemberName } from "../core/base/types.js";
import { isObject, isPlainObject } from "../core/base/values.js";
import { isSignal } from "../core/call/signals.js";
import type { ArgumentCarrier } from "./carrier.js";
import type { Parse, Schema } from "../schemas/schema.js";

/** The parts of a request that a handler may declare more exactly. */
export interface RequestParts {
  params: unknown;
  query: unknown;
  body: unknown;
  headers: unknown;
  user: unknown;
  raw: unknown;
}

// The test of `Required` always passes, but makes TypeScript compare two requests part by part. It would
// otherwise compare their type arguments, and a request with more declared parts would not fit where fewer are.
type Part<Parts, Name, Default> =
  Required<Parts> extends unknown ? (Name extends keyof Parts ? Parts[Name] : Default) : never;

/**
 * What a route's handler gets. Declare the parts that `@validate` or your authentication vouch for.
 *
 * @example
 * import type { HttpRequest } from "wrapkit/http";
 *
 * type NewUserRequest = HttpRequest<{ body: { name: string } }>;
 */
export interface HttpRequest<Parts extends Partial<RequestParts> = object> {
  readonly params: Part<Parts, "params", Record<string, string>>;
  readonly query: Part<Parts, "query", Record<string, unknown>>;
  readonly body: Part<Parts, "body", unknown>;
  readonly headers: Part<Parts, "headers", Record<string, string | string[] | undefined>>;
  /** The framework's `request.user`, or Hono's `c.get("user")`. Without a user it may be `undefined` or `null`. */
  readonly user: Part<Parts, "user", unknown>;
  /** Aborts when the client leaves. */
  readonly signal: AbortSignal;
  /** The framework's own request, or Hono's context. */
  readonly raw: Part<Parts, "raw", unknown>;
}

/** A request that fits whatever parts a handler has declared. */
type AnyRequest = Record<keyof HttpRequest, never>;

type Handler = (request: AnyRequest) => unknown;

/** A decorator for a method that takes a request, in either mode. */
export interface HandlerDecorator {
  (
    value: unknown,
    context: { kind: "method" | "field"; access: { get(object: never): Handler } },
  ): void;
  (target: object, name: MemberName, descriptor: { value?: Handler }): void;
}

/** What a schema sees of a request. It does not see `raw`, because some libraries deep-copy their input. */
export type RequestValues = Omit<RequestParts, "raw" | "user"> & { user?: unknown };

/** What `wrapkit/http` knows of a request that it made. A test's own request has none. */
export interface RequestOrigin {
  /** The headers as they came. A schema drops those that it does not list. */
  readonly headers: HttpRequest["headers"];
  /** The stream in which the body arrives. */
  readonly stream: object;
  /** Gives the same signal each time. */
  signal(): AbortSignal;
  /** Runs a schema, with each text converted to what the schema takes. */
  parse(schema: Schema, parts: RequestValues, run: Parse): ReturnType<Parse>;
}

/**
 * Where a framework's request keeps its origin. A WeakMap in its place kept each request alive
 * through the young collections, which made a route half as costly again.
 */
const ORIGIN = Symbol("wrapkit.origin");

export function originOf({ raw }: { readonly raw?: unknown }): RequestOrigin | undefined {
  return (raw as { [ORIGIN]?: RequestOrigin } | undefined)?.[ORIGIN];
}

/** A signal costs a fifth of a whole request, so it is made only when somebody reads it. */
const LAZY_SIGNAL: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: HttpRequest): AbortSignal | undefined {
    return originOf(this)?.signal();
  },
  set(this: HttpRequest, value: unknown): void {
    Object.defineProperty(this, "signal", { value, writable: true });
  },
};

function withLazySignal(parts: object): HttpRequest {
  return Object.defineProperty(parts, "signal", LAZY_SIGNAL) as HttpRequest;
}

/** What a handler gets for a framework's request. */
export function createRequest(
  parts: RequestValues,
  raw: object,
  origin: RequestOrigin,
): HttpRequest {
  const { params, query, body, headers, user } = parts;
  (raw as { [ORIGIN]?: RequestOrigin })[ORIGIN] = origin;
  return withLazySignal({ params, query, body, headers, user, raw });
}

/**
 * Recognises a request by its shape, because `@timeout` passes on a copy, and a unit test may
 * write one by hand without importing `wrapkit/http`. A client cannot forge one,
 * since JSON can hold neither a signal nor the framework's request.
 */
function isHttpRequest(value: unknown): value is HttpRequest {
  return (
    isPlainObject(value) &&
    "raw" in value &&
    "params" in value &&
    "headers" in value &&
    ((originOf(value) !== undefined && "signal" in value) || isSignal(value.signal))
  );
}

const PARSED = ["params", "query", "body", "headers"] as const;

/** A copy of the request with a schema's output laid over it. The user is never replaced. */
function withParsed(request: HttpRequest, parsed: unknown): HttpRequest {
  // Spreading would make the signal, so a request that is as `createRequest` left it is copied by name.
  const isUntouched =
    Object.getOwnPropertyDescriptor(request, "signal")?.get === LAZY_SIGNAL.get &&
    Object.keys(request).length === 7;
  const { params, query, body, headers, user, raw } = request;
  const copy: Record<string, unknown> = isUntouched
    ? { params, query, body, headers, user, raw }
    : { ...request };
  if (isPlainObject(parsed)) {
    for (const name of PARSED) if (name in parsed) copy[name] = parsed[name];
  }
  return isUntouched ? withLazySignal(copy) : (copy as object as HttpRequest);
}

/** Fastify parses into objects whose prototype is an empty object, and so are not plain. */
function asRecord(part: unknown): unknown {
  return isObject(part) && !Reflect.has(part, "isPrototypeOf") ? { ...part } : part;
}

const UNLOGGED = ["raw"];

/** The carrier of an argument. A request is the only argument that has one. */
export function argumentCarrier(value: unknown): ArgumentCarrier | undefined {
  if (!isHttpRequest(value)) return undefined;
  const { params, query, body, headers, user } = value;
  const parts = { params, query, body, headers, user };
  return {
    parse: (schema, run) => originOf(value)?.parse(schema, parts, run) ?? run(parts),
    withContents: (parsed) => withParsed(value, parsed),
    fingerprint: () => ({ params: asRecord(params), query: asRecord(query), body: asRecord(body) }),
    unlogged: UNLOGGED,
  };
}

/** The stream in an argument that carries one. `@retry` cannot give that to another attempt once it has been read. */
export function streamCarried(value: unknown): object | undefined {
  if (!isHttpRequest(value)) return undefined;
  // A framework that filled `body` has read the stream itself, so no attempt spends it.
  const { body, raw } = value;
  return Object(body === undefined ? (originOf(value)?.stream ?? raw) : body) as object;
}
