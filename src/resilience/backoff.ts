import { readOption } from "../core/base/options.js";
import type { Outcome } from "../core/base/outcome.js";
import { duration } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";

export interface Backoff {
  readonly delay?: number | Method | undefined;
  readonly factor?: number | undefined;
  readonly jitter?: "full" | "none";
}

/** The wait after a failed attempt, counted from 1. */
export function backoff(
  { delay = 100, factor = 2, jitter = isFunction(delay) ? "none" : "full" }: Backoff,
  maxDelay: number,
  self: unknown,
  attempt: number,
  { failed, value }: Outcome,
): number {
  const wanted = isFunction(delay)
    ? readOption(
        "@retry",
        "delay",
        duration,
        delay.call(self, attempt, ...(failed ? [value] : [undefined, value])),
      )
    : // Zero times a power that has overflowed would be NaN.
      delay && delay * factor ** (attempt - 1);
  return Math.ceil(Math.min(wanted, maxDelay) * (jitter === "full" ? Math.random() : 1));
}
