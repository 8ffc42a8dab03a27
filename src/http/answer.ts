import Negotiator from "negotiator";
import { isThenable, whenReady } from "../core/base/outcome.js";
import { isNodeStream, isResponse, isWebStream } from "../core/base/streams.js";
import { isObject, propertyOf, tagOf } from "../core/base/values.js";
import { isAbort } from "../shared/faults.js";
import { Reply } from "../shared/reply.js";
import { createRequest, type HttpRequest } from "../shared/request.js";
import type { Endpoint } from "./endpoints.js";
import { onLeave, stateOf, type Answer, type Content, type Exchange } from "./exchange.js";
import { answerFailure, logUnanswered, withChallenge } from "./failures.js";
import { headersOfResponse, mergeHeaders, withCharset, type HeaderMap } from "./headers.js";
import { Html, markupOf } from "./html.js";
import { ownProblem } from "./problem.js";
import { streamContent } from "./streaming.js";

const NO_HEADERS: HeaderMap = {};
const BYTES: HeaderMap = { "content-type": "application/octet-stream" };
const HTML: HeaderMap = { "content-type": "text/html; charset=utf-8" };
/** The types of one JSON value. `application/x-ndjson` is not among them. */
const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;

function bytesOf(value: unknown): Buffer | undefined {
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return isObject(value) && tagOf(value) === "ArrayBuffer"
    ? Buffer.from(value as object as ArrayBuffer)
    : undefined;
}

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
    const { statusCode } = this.exchange.response;
    return this.#given?.status ?? this.endpoint.status ?? (statusCode === 200 ? usual : statusCode);
  }

  #answer(status: number, own: HeaderMap, content: Content): Answer {
    const given = this.#given?.headers;
    if (given) stateOf(this.exchange.response).repliedWith = given;
    const isText = content.kind === "json" || typeof propertyOf(content, "value") === "string";
    const headers = given ? mergeHeaders(own, isText ? withCharset(given) : given) : own;
    return withChallenge({ status, headers, content }, this.exchange, this.endpoint.challenge);
  }

  async #stream(stream: object | null, status: number, headers: HeaderMap): Promise<Answer> {
    const isHead = this.exchange.request.method === "HEAD";
    const content: Content = stream
      ? await streamContent(stream, this.exchange, status)
      : { kind: isHead ? "omitted" : "none" };
    return this.#answer(status, headers, content);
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

    const bytesType = (): HeaderMap =>
      this.exchange.headers.hasHeader("content-type") ? NO_HEADERS : BYTES;
    if (isWebStream(value) || isNodeStream(value))
      return this.#stream(value, this.#status(200), bytesType());
    if (this.#status(200) === 204) return this.#answer(204, NO_HEADERS, { kind: "none" });
    const bytes = given && bytesOf(value);
    if (bytes) return this.#answer(this.#status(200), bytesType(), { kind: "raw", value: bytes });
    // A string with a type of its own, such as a CSV file, would be spoilt by JSON's quotes.
    const type = given?.headers["content-type"];
    if (typeof value === "string" && type !== undefined && !JSON_TYPE.test(String(type))) {
      return this.#answer(this.#status(200), NO_HEADERS, { kind: "raw", value });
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
      : this.#answer(this.#status(200), headers, { kind: "json", value });
  }
}

/** Calls an endpoint. It gives nothing if nobody is left to answer, and rejects with an error that is the app's to handle. */
export async function callEndpoint(
  endpoint: Endpoint,
  exchange: Exchange,
): Promise<Answer | undefined> {
  let client: AbortController | undefined;
  const request = createRequest(exchange.request, () => {
    if (!client) {
      const created = (client = new AbortController());
      onLeave(exchange, () => created.abort());
    }
    return client.signal;
  });
  try {
    // This `await` puts the handler in a microtask. A stream that it returns has then got an error
    // listener before the next tick, when one that has failed already would end the process.
    const { controller, handler } = await endpoint.handlerFor(request);
    const returned: unknown = handler.call(controller, request);
    const result = isThenable(returned) ? await returned : returned;
    const answer = new Answerer(endpoint, exchange, result).answer(controller, request);
    return isThenable(answer) ? await answer : answer;
  } catch (error) {
    stateOf(exchange.response).challenge = endpoint.challenge;
    if (client?.signal.aborted && (error === client.signal.reason || isAbort(error)))
      return undefined;
    // A middleware, such as a timeout, has answered, and neither framework would report the error.
    if (exchange.response.writableEnded) return void logUnanswered(exchange, error);
    if (ownProblem(error, undefined)) return answerFailure(exchange, error);
    // Both frameworks would take a falsy value for no error, and Express "route" for a command.
    throw isObject(error) ? error : new Error(`A handler threw ${String(error)}`, { cause: error });
  }
}
