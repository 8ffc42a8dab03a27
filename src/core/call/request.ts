import type { MemberName } from "../base/types.js";
import { isPlainObject } from "../base/values.js";
import { isSignal } from "./signals.js";

/** The parts of a request that a handler may declare more exactly. */
export interface RequestParts {
  params: unknown;
  query: unknown;
  body: unknown;
  headers: unknown;
  user: unknown;
}

type Part<Parts, Name, Default> = Name extends keyof Parts ? Parts[Name] : Default;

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
  /** The framework's `request.user`. */
  readonly user: Part<Parts, "user", unknown>;
  /** Aborts when the client leaves. */
  readonly signal: AbortSignal;
  /** The framework's own request. */
  readonly raw: unknown;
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

const PARSED = ["params", "query", "body", "headers"] as const;

/**
 * Recognises a request by its shape, because `@timeout` passes on a copy. A client cannot forge
 * one, since JSON cannot hold a signal.
 */
export function isHttpRequest(value: unknown): value is HttpRequest {
  return (
    isPlainObject(value) &&
    isSignal(value.signal) &&
    ["params", "headers", "raw"].every((key) => key in value)
  );
}

/** What a schema sees of a request. `raw` is left out, because some libraries deep-copy their input. */
export function requestData({ params, query, body, headers, user }: HttpRequest): RequestParts {
  return { params, query, body, headers, user };
}

/** A copy of the request with a schema's output laid over it. The user is never replaced. */
export function withParsed(request: HttpRequest, parsed: unknown): HttpRequest {
  const parts = isPlainObject(parsed) ? PARSED.filter((name) => name in parsed) : [];
  const entries = parts.map((name): [string, unknown] => [name, (parsed as RequestParts)[name]]);
  return { ...request, ...Object.fromEntries(entries) };
}
