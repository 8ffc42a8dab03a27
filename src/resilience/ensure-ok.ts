import { isThenable } from "../core/base/outcome.js";
import { discard } from "../core/base/streams.js";
import { propertyOf, show } from "../core/base/values.js";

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

  constructor(response: Response) {
    // A query string or a user part may hold a secret.
    const url = response.url.replace(/[?#].*/s, "").replace(/\/\/[^/]*@/, "//");
    super(`HTTP ${response.status}${url && ` from ${url}`}`);
    this.response = response;
    // Not enumerable, so that a logger which prints the error does not print the whole URL.
    Object.defineProperty(this, "response", { enumerable: false });
  }
}

/**
 * Returns a fetch `Response` that is ok. Otherwise it frees the body and throws `ResponseError`,
 * which `@retry` and `@circuitBreaker` judge by its status and headers.
 *
 * @example
 * const load = retry(async (url: string) => ensureOk(await fetch(url)).json());
 */
export function ensureOk<R extends { readonly ok: boolean; readonly status: number }>(
  response: R,
): R {
  if (typeof propertyOf(response, "ok") !== "boolean") {
    const hint = isThenable(response)
      ? "a promise: write ensureOk(await fetch(url))"
      : show(response);
    throw new TypeError(`ensureOk: expected a Response, got ${hint}`);
  }
  if (response.ok) return response;
  discard(response);
  throw new ResponseError(response as object as Response);
}
