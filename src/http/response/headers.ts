import { show } from "../../core/base/values.js";
import type { HttpRequest } from "../../request-reply/request.js";

/** Headers by lower-case name. */
export type HeaderMap = Readonly<Record<string, string | string[]>>;

/** Percent-encodes what a header cannot hold, so that a user's text with a line break stays one value. */
function headerText(value: unknown): string {
  return String(value).replace(/[^\t -~]+/g, (run) =>
    Array.from(
      new TextEncoder().encode(run),
      (byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`,
    ).join(""),
  );
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** Makes headers safe to send. Throws for an invalid header name. */
export function safeHeaders(given: object): HeaderMap {
  const entries = Object.entries(given).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  return Object.fromEntries(
    entries.map(([name, value]) => {
      if (!HEADER_NAME.test(name))
        throw new TypeError(`Header name must be a valid HTTP token, got ${show(name)}`);
      return [name.toLowerCase(), Array.isArray(value) ? value.map(headerText) : headerText(value)];
    }),
  );
}

/** Headers about a body's encoding and length. They are wrong for a fetched body, which `fetch` has decoded. */
export const TRANSPORT_HEADERS = [
  "content-encoding",
  "content-length",
  "transfer-encoding",
  "connection",
  "keep-alive",
];

export function withoutHeaders(headers: HeaderMap, names: readonly string[]): HeaderMap {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name)));
}

export function headersOfResponse({ headers, type }: Response): HeaderMap {
  const cookies = headers.getSetCookie();
  const all = {
    ...Object.fromEntries(headers),
    ...(cookies.length > 0 && { "set-cookie": cookies }),
  };
  return type === "default" ? all : withoutHeaders(all, TRANSPORT_HEADERS);
}

/** Says that a text is UTF-8, as Express does by itself and Fastify does only for JSON. */
export function withCharset(headers: HeaderMap): HeaderMap {
  const type = headers["content-type"];
  if (typeof type !== "string" || /;\s*charset=/i.test(type)) return headers;
  return { ...headers, "content-type": `${type}; charset=utf-8` };
}

/** Headers whose values are appended. Any other header replaces an earlier value. */
export const LIST_HEADERS = ["set-cookie", "vary"];

export function mergeHeaders(earlier: HeaderMap, later: HeaderMap): HeaderMap {
  // Middleware adds its cookies to the array that it finds, and a reply may be sent again, so each array is copied.
  const merged = { ...earlier };
  for (const [name, value] of Object.entries(later))
    merged[name] = Array.isArray(value) ? [...value] : value;
  for (const name of LIST_HEADERS) {
    if (name in earlier && name in later) merged[name] = [earlier[name]!, later[name]!].flat();
  }
  return merged;
}

export function mayHaveBody(status: number): boolean {
  return status !== 204 && status !== 205 && status !== 304;
}

/** Whether a request's body is a form, whose values are text as those of a query are. */
export function isForm(headers: HttpRequest["headers"]): boolean {
  return /^\s*(multipart\/form-data|application\/x-www-form-urlencoded)\s*(;|$)/i.test(
    String(headers["content-type"]),
  );
}

/** The types of one JSON value. `application/x-ndjson` is not among them. */
export const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
