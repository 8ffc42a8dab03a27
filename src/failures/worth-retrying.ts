// Whose fault a failure is, for every client. The table in docs/failures.md has to match this file.
import { hasCode } from "../core/base/errors.js";
import { isObject, propertyAt, propertyOf, withCauses, withReasons } from "../core/base/values.js";
import { allSignalsIn } from "../core/call/signals.js";
import type { WaitingCall } from "../core/call/waiting-call.js";
import { headerOf, requestedWait } from "./requested-wait.js";

/** What has to be known of a call to judge its failure. */
type Attempted = Pick<WaitingCall, "args" | "aborted" | "reason">;

/** Where clients and error libraries keep an HTTP status. The first that holds one counts. */
const STATUS_PATHS = [
  ["status"],
  ["statusCode"],
  ["response", "status"],
  ["response", "statusCode"],
  ["$metadata", "httpStatusCode"],
  ["output", "statusCode"],
];

export function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) < 600;
}

/**
 * CANCELLED, INVALID_ARGUMENT, NOT_FOUND, ALREADY_EXISTS, PERMISSION_DENIED, FAILED_PRECONDITION,
 * OUT_OF_RANGE and UNAUTHENTICATED.
 */
const CALLERS_RPC_CODES: readonly unknown[] = [1, 3, 5, 6, 7, 9, 11, 16];

/** An error of gRPC or Connect. A number in `code` is not enough: databases have those too. */
export function isRpcError(error: unknown): boolean {
  return (
    typeof propertyOf(error, "code") === "number" &&
    (propertyOf(error, "name") === "ConnectError" ||
      (typeof propertyOf(error, "details") === "string" && isObject(propertyOf(error, "metadata"))))
  );
}

/** The names of AWS errors that come with status 400, and that the AWS SDK itself retries. */
const AWS_PASSING =
  /Throttl|^(SlowDown|RequestTimeout(Exception)?|(Bandwidth|Request)LimitExceeded|PriorRequestNotComplete|(LimitExceeded|ProvisionedThroughputExceeded|TooManyRequests|TransactionInProgress)Exception)$/;

/** Whether an error with a 4xx status is throttling, or will pass by itself for another reason. */
function willPass(error: unknown): boolean {
  // Stripe may throttle with a 400, and then says so in `code`.
  if (requestedWait(error) !== undefined || propertyOf(error, "code") === "rate_limit") return true;
  if (propertyOf(error, "$metadata")) {
    return (
      isObject(propertyOf(error, "$retryable")) ||
      AWS_PASSING.test(String(propertyOf(error, "name")))
    );
  }
  // GitHub and Google's APIs throttle with a 403.
  const googleReason =
    propertyAt(error, "response", "data", "error", "errors", 0, "reason") ??
    propertyAt(error, "errors", 0, "reason");
  return (
    statusOf(error) === 403 &&
    (headerOf(error, "x-ratelimit-remaining") === "0" ||
      /^(userR|r)ateLimitExceeded$/.test(String(googleReason)))
  );
}

export function statusOf(error: unknown): number | undefined {
  return STATUS_PATHS.map((path) => propertyAt(error, ...path)).find(isErrorStatus);
}

function isTimeout(reason: unknown): boolean {
  return withCauses(reason).some((error) => propertyOf(error, "name") === "TimeoutError");
}

export function isAbort(error: unknown): boolean {
  return (
    propertyOf(error, "name") === "AbortError" ||
    // These are axios and superagent; gaxios, which wraps fetch's error; and OpenAI's client.
    ["ERR_CANCELED", "ABORTED"].includes(propertyOf(error, "code") as string) ||
    (isObject(propertyOf(error, "config")) &&
      propertyAt(error, "cause", "name") === "AbortError") ||
    propertyAt(error, "constructor", "name") === "APIUserAbortError"
  );
}

/** Whether it was a timeout that aborted the request, as far as the error or the arguments tell. */
function wasTimedOut(error: unknown, call: Attempted): boolean {
  const signals = [propertyAt(error, "config", "signal"), ...allSignalsIn(call.args)];
  return isTimeout(error) || signals.some((signal) => isTimeout(propertyOf(signal, "reason")));
}

const blamed = new WeakSet<object>();

/** Marks an error that has no class of its own, such as a `RangeError`, as the caller's fault. */
export function blameCaller<E>(error: E): E {
  if (isObject(error)) blamed.add(error);
  return error;
}

/** The failure for which a transaction was rolled back, where that is known. Any other error is itself. */
export function causeOfRollback(error: unknown): unknown {
  return withCauses(error).find((each) => !hasCode(each, "ROLLED_BACK")) ?? error;
}

/** Whether a failure, or any reason for it, is a commit that may have happened. */
export function isInDoubt(error: unknown): boolean {
  return withReasons(error).some((each) => hasCode(each, "COMMIT_UNKNOWN"));
}

/** Whether the caller caused a failure, as with a 404. A retry would fail again, and a breaker must not count it. */
export function isCallersFault(thrown: unknown, call: Attempted): boolean {
  const error = causeOfRollback(thrown);
  if (hasCode(error, "COMMIT_UNKNOWN")) return false;
  // An abort by a timeout means that the service was too slow. Any other is the caller's doing.
  if (call.aborted) return !isTimeout(call.reason);
  if (
    hasCode(
      error,
      "VALIDATION",
      "FORBIDDEN",
      "CANCELLED",
      "TRANSACTION_ENDED",
      "KEY_REUSED",
      "RESULT_UNAVAILABLE",
    ) ||
    blamed.has(error as object)
  )
    return true;
  if (isAbort(error)) return !wasTimedOut(error, call);
  if (isRpcError(error)) {
    return CALLERS_RPC_CODES.includes(propertyOf(error, "code")) && !wasTimedOut(error, call);
  }
  const status = statusOf(error) ?? 500;
  return status < 500 && status !== 408 && status !== 429 && !willPass(error);
}
