import type { ServerResponse } from "node:http";
import { isFunction, propertyOf } from "../../core/base/values.js";
import type { HttpRequest } from "../../request-reply/request.js";
import {
  Exchange,
  type Answer,
  type Chunk,
  type ResponseState,
  type StreamedBody,
} from "../exchange.js";
import { LIST_HEADERS, mayHaveBody, type HeaderMap } from "../response/headers.js";

/** The part of Hono's context that is used. */
export interface HonoContext {
  readonly req: {
    raw: Request;
    readonly method: string;
    readonly path: string;
    readonly matchedRoutes: readonly { readonly handler: object }[];
    /** Hono's cache of a body that has been read. */
    readonly bodyCache: object;
    param(): Record<string, string>;
    queries(): Record<string, string[]>;
    header(): Record<string, string>;
    text(): Promise<string>;
    arrayBuffer(): Promise<ArrayBuffer>;
    formData(): Promise<FormData>;
  };
  res: Response;
  readonly finalized: boolean;
  readonly env: unknown;
  readonly error: Error | undefined;
  get(key: string): unknown;
  header(name: string, value: string | undefined, options?: { append: boolean }): void;
  newResponse(body: Chunk | ReadableStream | null, status?: number, headers?: HeaderMap): Response;
}

const JSON_HEADERS: HeaderMap = { "content-type": "application/json; charset=utf-8" };

/** workerd compresses a body as its `Content-Encoding` says, unless it is told that this has been done. */
function asEncoded(response: Response, headers: HeaderMap): Response {
  if (!headers["content-encoding"]) return response;
  const init = { status: response.status, headers: response.headers, encodeBody: "manual" };
  return new Response(response.body, init);
}

/** An exchange over a web `Request` and `Response`. Each of Hono's contexts has only one. */
export class HonoExchange extends Exchange {
  readonly state: ResponseState = {};
  readonly logger = undefined;
  /** Undoes `hideFromDefaultHandler` for the handler's error, which may be thrown again elsewhere. */
  restoreError: (() => void) | undefined;
  /** Whether wrapkit has given Hono a response, and whether the whole of that has been sent. */
  #hasResponded = false;
  #isComplete = false;
  #isClosed = false;
  #headers: HttpRequest["headers"] | undefined;
  #listeners: (() => void)[] | undefined;

  constructor(readonly raw: HonoContext) {
    super();
  }

  get method(): string {
    return this.raw.req.method;
  }

  get path(): string {
    return this.raw.req.path;
  }

  get headers(): HttpRequest["headers"] {
    return (this.#headers ??= this.raw.req.header());
  }

  get user(): unknown {
    return this.raw.get("user");
  }

  get stream(): object {
    const { bodyCache, raw } = this.raw.req;
    return Object.keys(bodyCache).length > 0 ? bodyCache : raw;
  }

  // Hono exposes the status and headers that middleware set only through a response object.
  get status(): number {
    return this.raw.newResponse(null).status;
  }

  getHeader(name: string): string | undefined {
    return this.raw.newResponse(null).headers.get(name) ?? undefined;
  }

  removeHeader(name: string): void {
    this.raw.header(name, undefined);
  }

  get isAnswered(): boolean {
    return this.#hasResponded ? this.#isComplete : this.raw.finalized;
  }

  /** On Node, the server's own response. */
  get #outgoing(): ServerResponse | undefined {
    const outgoing = propertyOf(this.raw.env, "outgoing");
    return isFunction(propertyOf(outgoing, "destroy")) ? (outgoing as ServerResponse) : undefined;
  }

  get hasLeft(): boolean {
    return !this.isAnswered && (this.#isClosed || this.raw.req.raw.signal.aborted);
  }

  onClose(listener: () => void): void {
    if (this.isAnswered || this.hasLeft) return listener();
    if (!this.#listeners) {
      // Not every host aborts this signal, so the cancelling of a body closes the exchange too.
      this.raw.req.raw.signal.addEventListener("abort", () => this.close());
      // A middleware may send a response of its own, and leave this one's stream unread.
      this.#outgoing?.once("close", () => this.close());
    }
    (this.#listeners ??= []).push(listener);
  }

  close(): void {
    this.#isClosed = true;
    for (const listener of this.#listeners?.splice(0) ?? []) listener();
  }

  complete(): void {
    this.#hasResponded = true;
    this.#isComplete = true;
    this.close();
  }

  respond({ status, headers, content }: Answer): Response {
    const context = this.raw;
    // A middleware, such as a timeout, may have answered in the meantime.
    if (!this.#hasResponded && context.finalized && !context.error) {
      this.complete();
      return context.res;
    }
    this.#hasResponded = true;
    // Headers are set on the context, because Hono overwrites a response's own headers with the middleware's.
    for (const [name, value] of Object.entries(headers)) {
      if (!LIST_HEADERS.includes(name)) context.header(name, undefined);
      for (const each of [value].flat()) context.header(name, each, { append: true });
    }
    if (content.kind === "stream")
      return asEncoded(context.newResponse(this.#webStream(content.value), status), headers);
    const body =
      content.kind === "json"
        ? JSON.stringify(content.value)
        : content.kind === "raw"
          ? content.value
          : null;
    // Hono drops the body of a HEAD response before the host could count it.
    if (body && this.method === "HEAD")
      context.header("content-length", String(new Blob([body]).size));
    const needsType = content.kind === "json" && this.getHeader("content-type") === undefined;
    const response = context.newResponse(
      mayHaveBody(status) ? body : null,
      status,
      needsType ? JSON_HEADERS : undefined,
    );
    this.complete();
    return asEncoded(response, headers);
  }

  /** Breaks the connection, which tells the client that the body is incomplete. */
  async #cutShort(): Promise<undefined> {
    // What has been written is flushed first.
    await new Promise((resolve) => setTimeout(resolve));
    this.close();
    // Outside Node, only a stream's error breaks the connection. The host may print that error, so it must not be the real one.
    if (!this.#outgoing) throw new Error("The response was cut short");
    this.#outgoing.destroy();
  }

  #webStream(body: StreamedBody): ReadableStream<Uint8Array> {
    const encoder = new TextEncoder();
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await body.read().catch(() => this.#cutShort());
      if (chunk !== undefined)
        return controller.enqueue(typeof chunk === "string" ? encoder.encode(chunk) : chunk);
      if (!this.#isClosed) this.complete();
      controller.close();
    };
    return new ReadableStream({ pull, cancel: () => this.close() }, { highWaterMark: 0 });
  }
}
