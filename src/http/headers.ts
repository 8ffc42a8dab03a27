import { validateHeaderName } from "node:http";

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

/** Headers that are safe to send. It throws for a name that no header can have. */
export function safeHeaders(given: object): HeaderMap {
  const entries = Object.entries(given).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  return Object.fromEntries(
    entries.map(([name, value]) => {
      validateHeaderName(name);
      return [name.toLowerCase(), Array.isArray(value) ? value.map(headerText) : headerText(value)];
    }),
  );
}

/** Headers that say how a body travelled. They are wrong for a fetched body, which has been decoded. */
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

/** Headers whose values add up. Any other takes the place of an earlier one of its name. */
export const LIST_HEADERS = ["set-cookie", "vary"];

export function mergeHeaders(earlier: HeaderMap, later: HeaderMap): HeaderMap {
  const merged = { ...earlier, ...later };
  for (const name of LIST_HEADERS) {
    if (name in earlier && name in later) merged[name] = [earlier[name]!, later[name]!].flat();
  }
  return merged;
}
