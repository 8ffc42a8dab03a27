import Negotiator from "negotiator";
import { isThenable, whenReady } from "../core/base/outcome.js";
import { isResponse } from "../core/base/streams.js";
import { isObject } from "../core/base/values.js";
import { Reply } from "../request-reply/reply.js";
import { createRequest, type HttpRequest, type RequestValues } from "../request-reply/request.js";
import { bytesOf, isBlob, isChunked } from "./response/chunk-sources.js";
import type { Endpoint } from "./endpoints.js";
import type { Answer, Content, Exchange } from "./exchange.js";
import { answerFailure, logIfServerError, withChallenge } from "./failures.js";
import {
  headersOfResponse,
  JSON_TYPE,
  mergeHeaders,
  withCharset,
  type HeaderMap,
} from "./response/headers.js";
import { Html, markupOf } from "./response/html.js";
import { ownProblem } from "./problem.js";
import { streamAnswer } from "./response/streaming.js";

const NO_HEADERS: HeaderMap = {};
const BYTES: HeaderMap = { "content-type": "application/octet-stream" };
const HTML: HeaderMap = { "content-type": "text/html; charset=utf-8" };

function prefersHtml(request: HttpRequest): boolean {
  return new Negotiator(request).mediaType(["application/json", "text/html"]) === "text/html";
}

/** Turns what one handler returned into its response. */
class Answerer {
  readonly #given: Reply | undefined;

  constructor(
    readonly endpoint: Endpoint,
    readonly exchange: Exchange,
    readonly result: unknown,
  ) {
    this.#given = result instanceof Reply ? result : undefined;
  }

  /** The reply's status, or else the route's, or else one that a middleware has set. */
  #status(usual: number): number {
    const preset = this.#given?.status ?? this.endpoint.status;
    if (preset !== undefined) return preset;
    const { status } = this.exchange;
    return status === 200 ? usual : status;
  }

  #headers(own: HeaderMap, isText: boolean): HeaderMap {
    const given = this.#given?.headers;
    return given ? mergeHeaders(own, isText ? withCharset(given) : given) : own;
  }

  #finish(answer: Answer): Answer {
    if (this.#given) this.exchange.state.repliedWith = this.#given.headers;
    return withChallenge(answer, this.exchange, this.endpoint.challenge);
  }

  #answer(status: number, own: HeaderMap, content: Content): Answer {
    const isText =
      content.kind === "json" || (content.kind === "raw" && typeof content.value === "string");
    return this.#finish({ status, headers: this.#headers(own, isText), content });
  }

  async #stream(stream: object | null, status: number, own: HeaderMap): Promise<Answer> {
    const { exchange } = this;
    // A failure midway is logged with the route's secret words.
    exchange.state.route = this.endpoint;
    if (stream)
      return this.#finish(await streamAnswer(stream, exchange, status, this.#headers(own, false)));
    return this.#answer(status, own, { kind: exchange.method === "HEAD" ? "omitted" : "none" });
  }

  #bytesType(): HeaderMap {
    return this.exchange.getHeader("content-type") === undefined ? BYTES : NO_HEADERS;
  }

  #page(page: unknown, headers: HeaderMap): Answer {
    return this.#answer(
      this.#status(200),
      { ...HTML, ...headers },
      { kind: "raw", value: markupOf(page) },
    );
  }

  answer(controller: object, request: HttpRequest): Answer | Promise<Answer> {
    const given = this.#given;
    const value = given ? given.value : this.result;
    if (value === undefined) return this.#answer(this.#status(204), NO_HEADERS, { kind: "none" });
    if (isResponse(value))
      return this.#stream(value.body, given?.status ?? value.status, headersOfResponse(value));

    const status = this.#status(200);
    if (isChunked(value)) return this.#stream(value as object, status, this.#bytesType());
    if (status === 204) return this.#answer(204, NO_HEADERS, { kind: "none" });
    if (isBlob(value)) {
      const type = value.type ? { "content-type": value.type } : this.#bytesType();
      return this.#stream(value.stream(), status, {
        ...type,
        "content-length": String(value.size),
      });
    }
    const bytes = given && bytesOf(value);
    if (bytes) return this.#answer(status, this.#bytesType(), { kind: "raw", value: bytes });
    // A string with a type of its own, such as a CSV file, would be spoilt by JSON's quotes.
    const type = given?.headers["content-type"];
    if (typeof value === "string" && type !== undefined && !JSON_TYPE.test(String(type))) {
      return this.#answer(status, NO_HEADERS, { kind: "raw", value });
    }

    const { template } = this.endpoint;
    const headers = template ? { vary: "Accept" } : NO_HEADERS;
    if (template && prefersHtml(request)) {
      return whenReady(template.call(controller, value, request), (page) =>
        this.#page(page, headers),
      ) as Answer;
    }
    return value instanceof Html
      ? this.#page(value, headers)
      : this.#answer(status, headers, { kind: "json", value });
  }
}

/** Calls an endpoint. Resolves to `undefined` if the client has left or has been answered, and rejects with an error for the app's error handlers. */
export async function callEndpoint(
  endpoint: Endpoint,
  exchange: Exchange,
  parts: RequestValues,
): Promise<Answer | undefined> {
  const request = createRequest(parts, exchange.raw, exchange);
  try {
    // This `await` puts the handler in a microtask, so a stream that the handler returns gets an error
    // listener before the next tick. A failed stream with no listener would end the process then.
    const { controller, handler } = await endpoint.handlerFor(request);
    const returned: unknown = handler.call(controller, request);
    const result = isThenable(returned) ? await returned : returned;
    const answer = new Answerer(endpoint, exchange, result).answer(controller, request);
    return isThenable(answer) ? await answer : answer;
  } catch (error) {
    exchange.state.route = endpoint;
    if (exchange.isOwnAbort(error)) return undefined;
    // A middleware, such as a timeout, has answered, and no framework would report the error.
    if (exchange.isAnswered) return void logIfServerError(exchange, error);
    if (ownProblem(error, undefined)) return answerFailure(exchange, error);
    // A framework treats a falsy value as no error, and Express treats "route" as a command.
    throw isObject(error) ? error : new Error(`A handler threw ${String(error)}`, { cause: error });
  }
}
