import { readOption } from "../core/base/options.js";
import { duration } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";
import { isFunction, isObject, propertyOf } from "../core/base/values.js";

export interface Backoff {
  readonly delay?: number | Method;
  readonly factor?: number;
  readonly jitter?: "full" | "none";
}

/** The wait after a failed attempt, counted from 1. */
export function backoff(
  { delay = 100, factor = 2, jitter = isFunction(delay) ? "none" : "full" }: Backoff,
  maxDelay: number,
  self: unknown,
  attempt: number,
  error: unknown,
): number {
  const wanted = isFunction(delay)
    ? readOption("@retry", "delay", duration, delay.call(self, attempt, error))
    : // Zero times a power that has overflowed would be NaN.
      delay && delay * factor ** (attempt - 1);
  return Math.ceil(Math.min(wanted, maxDelay) * (jitter === "full" ? Math.random() : 1));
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
