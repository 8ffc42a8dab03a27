import { readOption } from "../../core/base/options.js";
import { callback } from "../../core/base/rules.js";
import { propertyOf } from "../../core/base/values.js";
import { originOf, type HttpRequest } from "../../request-reply/request.js";
import { HttpError } from "../problem.js";

export const KEY_HEADER = "Idempotency-Key";
export const LONGEST_KEY = 255;

/** The functions that {@link idempotencyKey} has made, so that `openApi` can list the header. */
export const headerKeys = new WeakSet<object>();

/** A string of Structured Fields, in which only a quote and a backslash are escaped. */
const QUOTED = /^"((?:[^"\\]|\\["\\])*)"$/;

function keyIn({
  headers,
  raw,
}: Pick<HttpRequest<{ headers: unknown }>, "headers" | "raw">): string {
  const name = KEY_HEADER.toLowerCase();
  const text = String(propertyOf(headers, name) ?? originOf({ raw })?.headers[name] ?? "").trim();
  const key = text.startsWith('"') ? QUOTED.exec(text)?.[1]?.replace(/\\(.)/g, "$1") : text;
  if (key && key.length <= LONGEST_KEY) return key;
  throw new HttpError(
    400,
    `The request needs an ${KEY_HEADER} header of 1 to ${LONGEST_KEY} characters.`,
  );
}

/**
 * A `key` for `@idempotent` on a route, from the `Idempotency-Key` header. A request without one is a 400.
 *
 * @param caller Gives the caller's identity, so that one user never gets another's result.
 * @example
 * import { idempotencyKey, post, type HttpRequest } from "wrapkit/http";
 * import { idempotent, memoryLocks } from "wrapkit/locks";
 *
 * class Orders {
 *   @post("/orders")
 *   @idempotent({ name: "orders", store: memoryLocks(), key: idempotencyKey((request) => request.user.id) })
 *   async place(request: HttpRequest<{ user: { id: string } }>) {}
 * }
 */
export function idempotencyKey<
  Request extends { readonly headers: unknown; readonly raw: unknown } = HttpRequest,
>(
  caller: (request: Request) => string | number | bigint | readonly (string | number | bigint)[],
): (request: Request) => unknown[] {
  readOption("idempotencyKey", "the caller's identity", callback, caller);
  function key(this: unknown, request: Request): unknown[] {
    const given = keyIn(request);
    return [caller.call(this, request), given];
  }
  headerKeys.add(key);
  return key;
}
