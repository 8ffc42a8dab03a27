import { hasCode } from "../base/errors.js";
import { propertyOf } from "../base/values.js";
import type { Call } from "./call.js";

function isClientStatus(status: unknown): boolean {
  return (
    typeof status === "number" && status >= 400 && status < 500 && status !== 408 && status !== 429
  );
}

/** Whether a failure says nothing of the service's health, and would only happen again. */
export function isCallersFault(error: unknown, call: Call): boolean {
  // An abort by a @timeout means that the service was too slow. Any other is the caller's doing.
  if (call.aborted) return !hasCode(call.reason, "TIMEOUT");
  return (
    hasCode(error, "VALIDATION", "FORBIDDEN", "CANCELLED") ||
    propertyOf(error, "name") === "AbortError" ||
    isClientStatus(propertyOf(error, "status")) ||
    isClientStatus(propertyOf(error, "statusCode"))
  );
}
