import statusTexts from "statuses";
import { hasCode } from "../core/base/errors.js";
import { ValidationError } from "../schemas/validation-error.js";
import {
  CircuitOpenError,
  ForbiddenError,
  QueueFullError,
  RateLimitError,
  TimeoutError,
} from "../failures/decorator-errors.js";
import { readOption } from "../core/base/options.js";
import { numberRule } from "../core/base/rules.js";
import type { AnyClass } from "../core/base/types.js";
import { propertyOf } from "../core/base/values.js";
import { isErrorStatus } from "../failures/worth-retrying.js";
import { LockError } from "../stores/lock-error.js";

export function titleOf(status: number): string {
  return statusTexts.message[status] ?? (status < 400 ? "Success" : "Error");
}

const errorStatus = numberRule("from 400 to 599", isErrorStatus);

/**
 * An error that a handler throws to answer with a status. The client is shown its `detail`.
 *
 * @example
 * import { HttpError } from "wrapkit/http";
 *
 * const missing = new HttpError(404, "No such user");
 */
export class HttpError extends Error {
  override name = "HttpError";
  readonly status: number;
  readonly detail: string | undefined;

  constructor(status: number, detail?: string, options?: { cause?: unknown }) {
    super(detail ?? titleOf(status), options);
    this.status = readOption("HttpError", "status", errorStatus, status);
    this.detail = detail;
  }
}

/**
 * An RFC 9457 response.
 *
 * @example
 * import type { Problem } from "wrapkit/http";
 *
 * const toResponse = ({ status, headers, body }: Problem) =>
 *   new Response(JSON.stringify(body), { status, headers });
 */
export interface Problem {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: {
    readonly type: "about:blank";
    readonly title: string;
    readonly status: number;
    readonly detail?: string;
    readonly issues?: readonly { path: readonly (string | number)[]; message: string }[];
  };
}

export const DEFAULT_CHALLENGE = "Bearer";

/** Each refusal's code, class and status. Of two statuses, the first is for a request with no user. */
const REFUSALS: readonly (readonly [string, AnyClass, readonly number[]])[] = [
  ["VALIDATION", ValidationError, [400]],
  ["FORBIDDEN", ForbiddenError, [401, 403]],
  ["RATE_LIMITED", RateLimitError, [429]],
  ["CIRCUIT_OPEN", CircuitOpenError, [503]],
  ["QUEUE_FULL", QueueFullError, [503]],
  ["TIMEOUT", TimeoutError, [504]],
  ["LOCKED", LockError, [409]],
  ["KEY_REUSED", LockError, [422]],
  ["RESULT_UNAVAILABLE", LockError, [500]],
  ["LOCK_LOST", LockError, [500]],
  ["LOCK_STORE_FAILED", LockError, [503]],
];

export const STATUSES = new Map(REFUSALS.map(([code, , statuses]) => [code, statuses]));

export function problem(
  status: number,
  more?: Partial<Problem["body"]>,
  retryAfter?: number,
): Problem {
  return {
    status,
    headers: {
      "content-type": "application/problem+json; charset=utf-8",
      ...(Number.isFinite(retryAfter) && { "retry-after": String(Math.ceil(retryAfter! / 1000)) }),
    },
    body: { type: "about:blank", title: titleOf(status), status, ...more },
  };
}

/**
 * The response for one of wrapkit's errors, or `undefined` for any other. It names no member and
 * holds no internal message.
 *
 * @param user Who asked. `ForbiddenError` is 401 without one, and 403 with.
 * @param challenge The `WWW-Authenticate` header of a 401. Default: `"Bearer"`.
 * @example
 * import { problemOf } from "wrapkit/http";
 *
 * problemOf(new TimeoutError("Users.find", 2000))?.status; // 504
 */
export function problemOf(
  error: unknown,
  user?: unknown,
  challenge = DEFAULT_CHALLENGE,
): Problem | undefined {
  const found = ownProblem(error, user);
  if (found?.status !== 401) return found;
  return { ...found, headers: { ...found.headers, "www-authenticate": challenge } };
}

/** {@link problemOf} without a `WWW-Authenticate` header. */
export function ownProblem(error: unknown, user: unknown): Problem | undefined {
  if (error instanceof HttpError)
    return problem(error.status, error.detail === undefined ? {} : { detail: error.detail });
  const [, , statuses] =
    REFUSALS.find(
      ([code, kind]) => error instanceof kind && (kind !== LockError || hasCode(error, code)),
    ) ?? [];
  if (!statuses) return undefined;
  const status = statuses.at(user === undefined || user === null ? 0 : -1)!;
  if (!(error instanceof ValidationError))
    return problem(status, {}, propertyOf(error, "retryAfter") as number | undefined);
  const issues = error.issues.map(({ path, message }) => ({
    path: path.map((key) => (typeof key === "number" ? key : String(key))),
    message,
  }));
  return problem(status, { detail: "The request is not valid.", issues });
}
