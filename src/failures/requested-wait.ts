import { isFunction, isObject, propertyAt, propertyOf } from "../core/base/values.js";

/** Where clients keep a reply's headers, on an error or a result. docs/failures.md names them. */
function headersOf(source: unknown): unknown[] {
  return [
    propertyOf(source, "headers"),
    ...["response", "$response", "output"].map((name) => propertyAt(source, name, "headers")),
    propertyOf(source, "metadata"),
  ];
}

function headerIn(headers: unknown, name: string): unknown {
  if (!isObject(headers)) return undefined;
  if (isFunction(headers.get)) return headers.get(name);
  return Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
}

/** The first value of a reply's header, or "". */
export function headerOf(source: unknown, name: string): string {
  const values = headersOf(source).flatMap((headers) => headerIn(headers, name) ?? []);
  return String(values[0] ?? "").trim();
}

const IN_MILLISECONDS = ["retry-after-ms", "x-ms-retry-after-ms", "grpc-retry-pushback-ms"];
const NUMBER = /^\d+(\.\d+)?$/;

/** Reads the three forms of an HTTP date. All are in GMT, though the asctime form does not say so. */
function parseHttpDate(text: string): number {
  // Each form starts with the day's name. Date.parse alone would take almost anything.
  if (!/^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)/i.test(text)) return NaN;
  return Date.parse(/(GMT|UTC|[+-]\d{4})$/i.test(text) ? text : `${text} GMT`);
}

/** The milliseconds that an error or a result asks its caller to wait, if it asks at all. */
export function requestedWait(source: unknown): number | undefined {
  const own = propertyOf(source, "retryAfter");
  if (typeof own === "number" && own >= 0) return own;
  const ms = IN_MILLISECONDS.map((name) => headerOf(source, name)).find((text) =>
    NUMBER.test(text),
  );
  if (ms !== undefined) return Number(ms);
  const header = headerOf(source, "retry-after");
  if (NUMBER.test(header)) return Number(header) * 1000;
  const left = parseHttpDate(header) - Date.now();
  return Number.isNaN(left) ? undefined : Math.max(left, 0);
}
