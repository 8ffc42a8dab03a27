// The clients of docs/failures.md, each known by a mark of its own. A status is no such mark: the
// errors of http-errors, Boom, Nest and Fastify have one too, and mean it for our own response.
import { isObject, propertyAt } from "../core/base/values.js";
import { isRpcError } from "../shared/faults.js";

type Loose = Record<PropertyKey, unknown>;

const hasAll = (error: Loose, ...keys: string[]): boolean => keys.every((key) => key in error);

const MARKS: Readonly<Record<string, (error: Loose) => boolean>> = {
  axios: (error) => error.isAxiosError === true,
  "ky and got": (error) =>
    hasAll(error, "options") && (hasAll(error, "request", "response") || hasAll(error, "timings")),
  superagent: (error) =>
    isObject(propertyAt(error, "response", "req")) && "clientError" in (error.response as object),
  Octokit: (error) =>
    error.name === "HttpError" && typeof propertyAt(error, "request", "url") === "string",
  gaxios: (error) =>
    isObject(error.config) &&
    (Symbol.for("gaxios-gaxios-error") in error ||
      isObject(propertyAt(error, "response", "config"))),
  OpenAI: (error) =>
    hasAll(error, "status", "headers", "error") && ("requestID" in error || "request_id" in error),
  undici: (error) => /^UND_ERR/.test(String(error.code)),
  Stripe: (error) =>
    /^Stripe/.test(String(error.type)) && hasAll(error, "raw") && !hasAll(error, "payload"),
  Azure: (error) => error.name === "RestError" && hasAll(error, "request"),
  AWS: (error) => isObject(error.$metadata),
  "gRPC and Connect": isRpcError,
};

/** Whether an error is positively what a client threw when it asked a supplier. */
export function isClientsError(error: unknown): boolean {
  // http-errors puts `expose` on any error that a handler has given a status of its own.
  return (
    isObject(error) &&
    !("expose" in error) &&
    Object.values(MARKS).some((isMarked) => isMarked(error))
  );
}
