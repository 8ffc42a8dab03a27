import type { LoggerSource } from "../core/log/loggers.js";
import { isAbort } from "../failures/worth-retrying.js";
import type { HttpRequest, RequestOrigin, RequestValues } from "../request-reply/request.js";
import type { Parse, Schema } from "../schemas/schema.js";
import { isForm, type HeaderMap } from "./response/headers.js";
import { parseConverted } from "./request/parse-converted.js";
import type { Route } from "./routes.js";

/** What a response holds. "omitted" is a body that HEAD describes and does not send. */
export type Content =
  | { readonly kind: "none" | "omitted" }
  | { readonly kind: "json"; readonly value: unknown }
  | { readonly kind: "raw"; readonly value: Chunk }
  | { readonly kind: "stream"; readonly value: StreamedBody; readonly isEvents: boolean };

export type Chunk = string | Uint8Array;

/** A body that is sent piece by piece. The body is closed when its exchange closes. */
export interface StreamedBody {
  /** Resolves to `undefined` at the end. A rejection is already logged, and the host must then break the connection. */
  read(): Promise<Chunk | undefined>;
}

/** A response, for a framework to send. */
export interface Answer {
  readonly status: number;
  readonly headers: HeaderMap;
  readonly content: Content;
}

/** What is known of one response. Its request may pass several handlers, each with its own `Exchange`. */
export interface ResponseState {
  /** The route that the request has reached. */
  route?: Route;
  /** The headers of the handler's reply. Once they are set, any error comes from serializing the reply. */
  repliedWith?: HeaderMap;
  /** Whether an error has gone to the app's own handlers. */
  isHandedOver?: boolean;
  isLogged?: boolean;
}

/** One request and its response. Guards, replies and errors know a framework only through this. */
export abstract class Exchange implements RequestOrigin {
  #client: AbortController | undefined;

  /** The framework's own request. */
  abstract readonly raw: object;
  abstract readonly method: string;
  abstract readonly path: string;
  abstract readonly headers: HttpRequest["headers"];
  abstract readonly user: unknown;
  abstract readonly stream: object;
  abstract readonly state: ResponseState;
  /** The framework's own logger, if it is on. */
  abstract readonly logger: LoggerSource;
  /** The status that middleware has set, or 200. */
  abstract readonly status: number;
  /** Whether the whole of a response has been sent. */
  abstract readonly isAnswered: boolean;
  /** Whether the client left before the response was complete. */
  abstract readonly hasLeft: boolean;
  /** Calls a listener when the response closes, or at once if it has closed. */
  abstract onClose(listener: () => void): void;
  /** A response header that middleware has set. */
  abstract getHeader(name: string): string | undefined;
  abstract removeHeader(name: string): void;

  signal(): AbortSignal {
    if (!this.#client) {
      const client = (this.#client = new AbortController());
      this.onClose(() => this.hasLeft && client.abort());
    }
    return this.#client.signal;
  }

  /** Whether an error is only the abort of the request's signal, after the client left. */
  isOwnAbort(error: unknown): boolean {
    const signal = this.#client?.signal;
    return signal?.aborted === true && (error === signal.reason || isAbort(error));
  }

  parse(schema: Schema, parts: RequestValues, run: Parse): ReturnType<Parse> {
    return parseConverted(schema, parts, isForm(this.headers), run);
  }
}
