import type { Caller } from "./call.js";
import { hasCode } from "../base/errors.js";
import { propertyOf } from "../base/values.js";

function isClientStatus(status: unknown): boolean {
  return (
    typeof status === "number" && status >= 400 && status < 500 && status !== 408 && status !== 429
  );
}

/** Whether a failure says nothing of the service's health, and would only happen again. */
export function isCallersFault(error: unknown, caller: Caller): boolean {
  // When it is a @timeout that aborts the call, the service was too slow.
  if (caller.aborted) return !hasCode(caller.reason, "TIMEOUT");
  return (
    hasCode(error, "VALIDATION", "FORBIDDEN", "CANCELLED") ||
    propertyOf(error, "name") === "AbortError" ||
    isClientStatus(propertyOf(error, "status")) ||
    isClientStatus(propertyOf(error, "statusCode"))
  );
}
