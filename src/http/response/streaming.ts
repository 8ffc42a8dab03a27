import { promiseOf } from "../../core/base/outcome.js";
import { noop, show } from "../../core/base/values.js";
import { captureContext, NO_CONTEXT } from "../../core/call/context.js";
import { bytesOf, sourceOf, type ChunkSource } from "./chunk-sources.js";
import type { Answer, Chunk, Content, Exchange, StreamedBody } from "../exchange.js";
import { logFailure } from "../failures.js";
import { mayHaveBody, type HeaderMap } from "./headers.js";
import { withoutStaleEncoding } from "./stale-encoding.js";

/** A stream that a handler returned, on its way to the client. */
class Body implements StreamedBody {
  readonly #source: ChunkSource;
  /** The request's async context. Hono's hosts read and close a stream outside it, which would lose a request id. */
  readonly #context = captureContext() ?? NO_CONTEXT;
  #first: Promise<Chunk | undefined> | undefined;
  #isClosed = false;
  /** Ends the wait for the first chunk. */
  #onClose = noop;

  constructor(
    stream: object,
    readonly exchange: Exchange,
  ) {
    this.#source = sourceOf(stream);
    exchange.onClose(() => this.#context.runInAsyncScope(() => this.close()));
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#onClose();
    promiseOf(this.#source.close).catch((error: unknown) => this.#report(error));
  }

  /** Waits for the first chunk, which stays to be read. */
  peek(): Promise<Chunk | undefined> {
    return this.#orClosed((this.#first = this.#next()));
  }

  async probe(): Promise<void> {
    if (!this.#isClosed) await this.#orClosed(this.#source.probe?.());
  }

  read(): Promise<Chunk | undefined> {
    return this.#context.runInAsyncScope(() => this.#read());
  }

  async #read(): Promise<Chunk | undefined> {
    const next = this.#first ?? this.#next();
    this.#first = undefined;
    try {
      return await next;
    } catch (error) {
      if (this.#isClosed) return undefined;
      this.#report(error);
      this.close();
      throw error;
    }
  }

  async #next(): Promise<Chunk | undefined> {
    while (!this.#isClosed) {
      const { done, value } = await this.#source.next();
      if (done) break;
      const chunk = typeof value === "string" ? value : bytesOf(value);
      if (chunk === undefined)
        throw new TypeError(`A returned stream must give bytes or strings, got ${show(value)}`);
      if (chunk.length > 0) return chunk;
    }
    return undefined;
  }

  /** A generator cannot be closed in the middle of a step, so the wait for that step is given up. */
  #orClosed<T>(step: Promise<T> | undefined): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.#onClose = () => resolve(undefined);
      Promise.resolve(step).then(resolve, (error: unknown) => {
        reject(error);
        this.close();
      });
    });
  }

  #report(error: unknown): void {
    if (!this.exchange.isOwnAbort(error)) logFailure(this.exchange, error);
  }
}

const EVENTS = /^\s*text\/event-stream\b/i;

/** These keep compression middleware and proxies from holding events back. */
export const EVENT_HEADERS = {
  "cache-control": "no-cache, no-transform",
  "x-accel-buffering": "no",
};

/**
 * The answer that sends a stream. It waits for the first chunk, so that a stream which fails at once,
 * as a missing file does, rejects while an error response can still be sent. An event stream may
 * be silent for long, so its headers do not wait.
 */
export async function streamAnswer(
  stream: object,
  exchange: Exchange,
  status: number,
  headers: HeaderMap,
): Promise<Answer> {
  const body = new Body(stream, exchange);
  const isEvents = EVENTS.test(
    String(headers["content-type"] ?? exchange.getHeader("content-type")),
  );
  if (exchange.method === "HEAD" || !mayHaveBody(status)) {
    if (!isEvents) await body.probe();
    body.close();
    return { status, headers: withoutStaleEncoding(headers), content: { kind: "omitted" } };
  }
  if (isEvents) {
    const unset = Object.entries(EVENT_HEADERS).filter(
      ([name]) => exchange.getHeader(name) === undefined,
    );
    return {
      status,
      headers: { ...Object.fromEntries(unset), ...withoutStaleEncoding(headers) },
      content: { kind: "stream", value: body, isEvents },
    };
  }
  const first = (await body.peek()) ?? "";
  const content: Content = exchange.hasLeft
    ? { kind: "omitted" }
    : { kind: "stream", value: body, isEvents };
  return { status, headers: withoutStaleEncoding(headers, first), content };
}
