import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import Negotiator from "negotiator";
import { isObject, noop, propertyOf, tagOf } from "../core/base/values.js";
import type { HttpRequest } from "../core/call/request.js";
import type { Endpoint } from "./endpoints.js";
import { Html, markupOf } from "./html.js";
import { problemOf, type Problem } from "./problem.js";

/** What Express's and Fastify's requests have in common. */
export interface FrameworkRequest {
  readonly params: unknown;
  readonly query: unknown;
  readonly body: unknown;
  readonly headers: IncomingMessage["headers"];
  readonly user?: unknown;
}

/** A response, for a framework to send. It has at most one of `json`, `text` and `stream`. */
export interface Reply {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string | string[]>>;
  /** Whether the answer depended on `Accept`. */
  readonly negotiated?: boolean;
  readonly json?: unknown;
  readonly text?: string;
  readonly stream?: Readable;
}

export function problemReply({ status, headers, body }: Problem): Reply {
  return { status, headers, text: JSON.stringify(body) };
}

/** Headers of a fetched response that describe its transport, and are wrong for its decoded body. */
const TRANSPORT = [
  "content-encoding",
  "content-length",
  "transfer-encoding",
  "connection",
  "keep-alive",
];

function webReply({ status, headers, body, type }: Response, isHead: boolean): Reply {
  // Both frameworks would read a body to its end only to drop it, and it may have no end.
  if (isHead) body?.cancel().catch(noop);
  const cookies = headers.getSetCookie();
  const kept = [...headers].filter(([name]) => type === "default" || !TRANSPORT.includes(name));
  return {
    status,
    headers: {
      ...Object.fromEntries(kept),
      ...(cookies.length > 0 && { "set-cookie": cookies }),
    },
    ...(body && !isHead && { stream: Readable.fromWeb(body) }),
  };
}

async function replyTo(
  { status, template, controller }: Endpoint,
  request: HttpRequest,
  result: unknown,
): Promise<Reply> {
  if (result === undefined) return { status: status ?? 204 };
  if (isObject(result) && tagOf(result) === "Response")
    return webReply(result as unknown as Response, propertyOf(request.raw, "method") === "HEAD");

  const common = { status: status ?? 200, negotiated: template !== undefined };
  const wantsHtml =
    template &&
    new Negotiator(request).mediaType(["application/json", "text/html"]) === "text/html";
  if (!wantsHtml && !(result instanceof Html)) return { ...common, json: result };
  const page: unknown = wantsHtml ? await template.call(controller, result, request) : result;
  return {
    ...common,
    headers: { "content-type": "text/html; charset=utf-8" },
    text: markupOf(page),
  };
}

/**
 * Calls an endpoint. It gives nothing if the client has left, and rejects with an error that is
 * the framework's to handle.
 */
export async function exchange(
  endpoint: Endpoint,
  raw: FrameworkRequest,
  response: ServerResponse,
): Promise<Reply | undefined> {
  const client = new AbortController();
  const onClose = (): void => {
    if (!response.writableEnded) client.abort();
  };
  // The client may have left while a middleware was at work.
  if (response.destroyed) onClose();
  else response.once("close", onClose);

  const { params, query, body, headers, user } = raw;
  const { signal } = client;
  const request = { params, query, body, headers, user, signal, raw } as HttpRequest;
  try {
    return await replyTo(
      endpoint,
      request,
      await endpoint.handler.call(endpoint.controller, request),
    );
  } catch (error) {
    const problem = problemOf(error, raw.user);
    if (problem) return problemReply(problem);
    const isAbort = error === signal.reason || (isObject(error) && error.name === "AbortError");
    if (signal.aborted && isAbort) return undefined;
    // Both frameworks would take a falsy value for no error, and Express "route" for a command.
    throw isObject(error) ? error : new Error(`A handler threw ${String(error)}`, { cause: error });
  }
}
