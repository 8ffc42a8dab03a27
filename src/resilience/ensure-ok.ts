import { isThenable } from "../core/base/outcome.js";
import { discard } from "../core/base/streams.js";
import { propertyOf, show } from "../core/base/values.js";
import { copyablePrototypes } from "../redact/error-prototypes.js";
import { readErrorBody } from "./error-body.js";

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- The class defines `body` on its prototype. */

/** A body is no property of its error, because some loggers print even those that are not enumerable. */
const bodies = new WeakMap<object, string | undefined>();

/**
 * A fetch `Response` that was not ok. It has no `status` of its own, because a web framework would
 * then answer its own client with a supplier's 401.
 *
 * @example
 * const isMissing = (error: unknown) => error instanceof ResponseError && error.response.status === 404;
 */
export class ResponseError extends Error {
  override name = "ResponseError";
  /** The response, for its status and headers. Its body has been freed. */
  readonly response: Response;

  static {
    // It has a setter, so that a subclass may have a `body` of its own.
    Object.defineProperty(this.prototype, "body", {
      configurable: true,
      get(this: object) {
        return bodies.get(this);
      },
      set(this: object, value: unknown) {
        Object.defineProperty(this, "body", {
          value,
          writable: true,
          enumerable: true,
          configurable: true,
        });
      },
    });
    copyablePrototypes.add(this.prototype);
  }

  constructor(response: Response, body?: string) {
    // A query string or a user part may hold a secret.
    const url = response.url.replace(/[?#].*/s, "").replace(/\/\/[^/]*@/, "//");
    super(`HTTP ${response.status}${url && ` from ${url}`}`);
    this.response = response;
    // Not enumerable, so that a logger which prints the error does not print the whole URL.
    Object.defineProperty(this, "response", { enumerable: false });
    bodies.set(this, body);
  }
}

// Declared apart from the class and as `unknown`, so that a subclass may have a `body` of any type,
// as a field or as a getter.
export interface ResponseError {
  /** The first 64 KB of the body as a string, if `ensureOk` was given a promise. It is never logged. */
  readonly body?: unknown;
}

interface ResponseLike {
  readonly ok: boolean;
  readonly status: number;
}

function isResponseLike(value: unknown): value is ResponseLike {
  return typeof propertyOf(value, "ok") === "boolean";
}

function notAResponse(value: unknown): TypeError {
  return new TypeError(`ensureOk: expected a Response, got ${show(value)}`);
}

async function ensureOkLater(promise: PromiseLike<unknown>): Promise<ResponseLike> {
  const response = await promise;
  if (!isResponseLike(response)) throw notAResponse(response);
  if (response.ok) return response;
  throw new ResponseError(response as Response, await readErrorBody(response));
}

/**
 * One signature serves both forms, because overloads would lose the response's type in
 * `fetch(url).then(ensureOk)`. `Promised` stays `never` unless the argument is a promise.
 */
type Ensured<R, Promised> = [R, Promise<Promised>][[Promised] extends [never] ? 0 : 1];

/**
 * A call leaves `Called` at its default, while `Parameters` and `ReturnType` read it as `unknown`.
 * So those two describe the form that takes a response.
 */
type InCall<Called> = unknown extends Called ? never : unknown;

/**
 * Returns a fetch `Response` that is ok. Otherwise it frees the body and throws `ResponseError`,
 * which `@retry` and `@circuitBreaker` judge by its status and headers. Given a promise it returns
 * one, and the error has the first 64 KB of the answer as `body`.
 *
 * @example
 * const load = retry(async (url: string) => (await ensureOk(fetch(url))).json());
 */
export function ensureOk<
  R extends ResponseLike,
  Promised extends ResponseLike = never,
  Called = true,
>(response: R | (PromiseLike<Promised> & InCall<Called>)): Ensured<R, Promised & InCall<Called>>;
export function ensureOk(response: unknown): unknown {
  if (!isResponseLike(response)) {
    if (isThenable(response)) return ensureOkLater(response);
    throw notAResponse(response);
  }
  if (response.ok) return response;
  discard(response);
  throw new ResponseError(response as Response);
}
