import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { getOrCreate } from "../core/base/collections.js";
import { propertyAt } from "../core/base/values.js";
import type { LoggerSource } from "../core/log/loggers.js";
import type { HeaderMap } from "./headers.js";

/** What Express's and Fastify's requests have in common. */
export interface FrameworkRequest {
  readonly method: string;
  readonly originalUrl: string;
  readonly params: unknown;
  readonly query: unknown;
  readonly body: unknown;
  readonly headers: IncomingMessage["headers"];
  readonly user?: unknown;
}

/** What a response holds. "omitted" is a body that HEAD describes and does not send. */
export type Content =
  | { readonly kind: "none" | "omitted" }
  | { readonly kind: "json"; readonly value: unknown }
  | { readonly kind: "raw"; readonly value: string | Buffer }
  | { readonly kind: "stream"; readonly value: Readable };

/** A response, for a framework to send. */
export interface Answer {
  readonly status: number;
  readonly headers: HeaderMap;
  readonly content: Content;
}

/** One request and its response, over either framework. */
export interface Exchange {
  readonly request: FrameworkRequest;
  readonly response: ServerResponse;
  /** The framework's own logger, if it is on. */
  readonly logger: LoggerSource;
  /** The headers that middleware has set. Fastify keeps them apart from the response. */
  readonly headers: {
    hasHeader(name: string): boolean;
    removeHeader(name: string): unknown;
  };
}

/** Whether the client left before the response was complete. */
export function hasLeft({ response }: Exchange): boolean {
  // An HTTP/2 response keeps this on its stream.
  return (
    !response.writableEnded &&
    (response.destroyed || propertyAt(response, "stream", "destroyed") === true)
  );
}

/** Calls a listener if the client leaves, or has left already. */
export function onLeave(exchange: Exchange, listener: () => void): void {
  const { response } = exchange;
  if (hasLeft(exchange)) listener();
  else response.once("close", () => response.writableEnded || listener());
}

/** What is known of one response. Its request may pass several handlers, each with its own `Exchange`. */
interface ResponseState {
  /** The challenge of the route that the request has reached. */
  challenge?: string;
  /** The headers of the reply that the handler gave. An error after that is one of serializing it. */
  repliedWith?: HeaderMap;
  /** Whether an error has gone to the app's own handlers. */
  isHandedOver?: boolean;
  isLogged?: boolean;
}

const states = new WeakMap<object, ResponseState>();

export function stateOf(response: ServerResponse): ResponseState {
  return getOrCreate(states, response, () => ({}));
}
