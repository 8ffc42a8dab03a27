import type { ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { getOrCreate } from "../../core/base/collections.js";
import { propertyAt } from "../../core/base/values.js";
import type { LoggerSource } from "../../core/log/loggers.js";
import type { HttpRequest } from "../../request-reply/request.js";
import { readableClass } from "../response/chunk-sources.js";
import { Exchange, type Chunk, type ResponseState, type StreamedBody } from "../exchange.js";
import { logIfServerError } from "../failures.js";

/** What Express's and Fastify's requests have in common. */
export interface NodeRequest {
  readonly method: string;
  readonly originalUrl: string;
  readonly params: unknown;
  readonly query: unknown;
  readonly body: unknown;
  readonly headers: HttpRequest["headers"];
  readonly user?: unknown;
}

/** Where middleware's headers are. Fastify keeps them apart from Node's response. */
interface ResponseHeaders {
  getHeader(name: string): unknown;
  removeHeader(name: string): unknown;
}

const states = new WeakMap<object, ResponseState>();

export function stateOf(response: ServerResponse): ResponseState {
  return getOrCreate(states, response, () => ({}));
}

/** An exchange over Node's own request and response, as under Express and Fastify. */
export class NodeExchange extends Exchange {
  constructor(
    readonly raw: NodeRequest,
    readonly stream: object,
    readonly response: ServerResponse,
    private readonly responseHeaders: ResponseHeaders,
    readonly logger: LoggerSource,
  ) {
    super();
  }

  get method(): string {
    return this.raw.method;
  }

  get path(): string {
    return this.raw.originalUrl.split("?")[0]!;
  }

  get headers(): HttpRequest["headers"] {
    return this.raw.headers;
  }

  get user(): unknown {
    return this.raw.user;
  }

  get state(): ResponseState {
    return stateOf(this.response);
  }

  get status(): number {
    return this.response.statusCode;
  }

  get isAnswered(): boolean {
    return this.response.writableEnded;
  }

  get hasLeft(): boolean {
    const { response } = this;
    // An HTTP/2 response keeps this on its stream.
    return (
      !this.isAnswered &&
      (response.destroyed || propertyAt(response, "stream", "destroyed") === true)
    );
  }

  onClose(listener: () => void): void {
    if (this.hasLeft || this.isAnswered) listener();
    else this.response.once("close", listener);
  }

  getHeader(name: string): string | undefined {
    return this.responseHeaders.getHeader(name)?.toString();
  }

  removeHeader(name: string): void {
    this.responseHeaders.removeHeader(name);
  }

  /** Logs an error that goes to the app's own handlers, if they answer it with a 5xx. */
  handOver(error: unknown): void {
    const { response, state } = this;
    if (state.isHandedOver) return;
    state.isHandedOver = true;
    const onEnd = (): void =>
      logIfServerError(this, error, this.isAnswered ? this.status : undefined);
    if (this.hasLeft) onEnd();
    else response.once("finish", onEnd).once("close", onEnd);
  }

  /** A body as a Node stream that never fails, so that both frameworks treat a failure midway alike. */
  readable(body?: StreamedBody): Readable {
    const { response } = this;
    async function* chunks(): AsyncGenerator<Chunk> {
      try {
        for (let chunk; (chunk = await body?.read()) !== undefined;) yield chunk;
      } catch {
        // What has been written is flushed first. Breaking the connection then tells the client that the body is cut short.
        await new Promise(setImmediate);
        response.destroy();
      }
    }
    return readableClass(this.stream).from(chunks(), { objectMode: false });
  }
}

/** Both frameworks take bytes only as a `Buffer`. */
export function asPayload(chunk: Chunk): string | Buffer {
  return typeof chunk === "string"
    ? chunk
    : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}
