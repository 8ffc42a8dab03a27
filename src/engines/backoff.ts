import { isFunction, isObject, propertyOf } from "../core/values.js";

export interface Backoff {
  readonly delay: number;
  readonly factor: number;
  readonly maxDelay: number;
}

/** The wait after the given failed attempt, counted from 1, before jitter. */
export function exponentialDelay({ delay, factor, maxDelay }: Backoff, attempt: number): number {
  // Zero times a power that has overflowed would be NaN.
  return delay && Math.min(delay * factor ** (attempt - 1), maxDelay);
}

function retryAfterHeader(headers: unknown): unknown {
  if (!isObject(headers)) return undefined;
  if (isFunction(headers.get)) return headers.get("retry-after");
  return Object.entries(headers).find(([name]) => name.toLowerCase() === "retry-after")?.[1];
}

/** The milliseconds that an error asks its caller to wait, or 0. */
export function requestedDelay(error: unknown): number {
  const own = propertyOf(error, "retryAfter");
  if (typeof own === "number" && own >= 0) return own;
  const header = String(
    retryAfterHeader(propertyOf(error, "headers")) ??
      retryAfterHeader(propertyOf(propertyOf(error, "response"), "headers")),
  ).trim();
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * 1000;
  // An HTTP date starts with the day's name. Date.parse alone would take almost anything.
  return (/^[a-z]{3}/i.test(header) && Math.max(Date.parse(header) - Date.now(), 0)) || 0;
}
