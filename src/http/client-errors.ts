// The clients of docs/failures.md, each recognised by its own properties. A status is not enough: the
// errors of http-errors, Boom, Nest and Fastify have a status too, which is for our own response.
// A class's name is no use either, since a minifier changes it. Each `name` below is a literal in its client.
import { isObject, propertyAt } from "../core/base/values.js";
import { isRpcError } from "../failures/worth-retrying.js";

type Loose = Record<PropertyKey, unknown>;

const hasAll = (error: Loose, ...keys: string[]): boolean => keys.every((key) => key in error);

const hasRequest = (error: Loose): boolean =>
  typeof propertyAt(error, "request", "url") === "string";

const MARKS: Readonly<Record<string, (error: Loose) => boolean>> = {
  axios: (error) => error.isAxiosError === true,
  ky: (error) => (error.name === "HTTPError" || error.name === "TimeoutError") && hasRequest(error),
  got: (error) => hasAll(error, "options", "timings"),
  // superagent throws a plain `Error`, so only its response tells.
  superagent: ({ response }) => isObject(response) && hasAll(response, "req", "clientError"),
  Octokit: (error) => error.name === "HttpError" && hasRequest(error),
  gaxios: (error) => Symbol.for("gaxios-gaxios-error") in error,
  OpenAI: (error) =>
    hasAll(error, "status", "headers", "error") && ("requestID" in error || "request_id" in error),
  undici: ({ code }) => typeof code === "string" && code.startsWith("UND_ERR"),
  // An error with a `payload` is about an incoming webhook, and not about a request to another service.
  Stripe: (error) => hasAll(error, "raw", "rawType") && !("payload" in error),
  Azure: (error) => error.name === "RestError" && hasAll(error, "request", "response"),
  AWS: (error) => isObject(error.$metadata),
  "gRPC and Connect": isRpcError,
};

/** Whether an error certainly comes from a client library's request to another service. */
export function isClientsError(error: unknown): boolean {
  return isObject(error) && Object.values(MARKS).some((isMarked) => isMarked(error));
}
