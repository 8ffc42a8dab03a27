import { outcomeOf } from "../core/base/outcome.js";
import { isPlainObject, propertyOf } from "../core/base/values.js";
import { log } from "../core/log/loggers.js";
import { oneLine, toLine } from "../core/log/one-line.js";
import { Secrets } from "../core/log/secrets.js";
import { hideInText } from "../core/log/secrets-in-text.js";
import { isErrorStatus } from "../shared/faults.js";
import { snapshot } from "../shared/snapshot.js";
import { hasLeft, stateOf, type Answer, type Exchange } from "./exchange.js";
import { safeHeaders, TRANSPORT_HEADERS, withoutHeaders, type HeaderMap } from "./headers.js";
import { DEFAULT_CHALLENGE, ownProblem, problem } from "./problem.js";

/** Logs a server error with its causes, and with its secrets hidden. */
export function logFailure({ request, logger }: Exchange, error: unknown): void {
  log(logger, undefined, "error", () => {
    const copy = snapshot(() => error, new Secrets());
    const [path] = request.originalUrl.split("?");
    return {
      message: `${oneLine(`${request.method} ${hideInText(path!)}`)} failed: ${toLine(copy)}`,
      fields: { error: copy },
      detail: () => ` ${toLine(propertyOf(copy, "stack"))}`,
    };
  });
}

function logOnce(exchange: Exchange, error: unknown): void {
  const state = stateOf(exchange.response);
  if (!state.isLogged) logFailure(exchange, error);
  state.isLogged = true;
}

/** Logs an error that no response will tell of, unless it is the client's fault. */
export function logUnanswered(exchange: Exchange, error: unknown): void {
  const status = ownProblem(error, undefined)?.status ?? statusIn(error) ?? 500;
  if (status >= 500) logOnce(exchange, error);
}

/** Logs an error that goes to the app's own handlers, if they answer it with a 5xx. */
export function logIfServerError(exchange: Exchange, error: unknown): void {
  const { response } = exchange;
  const state = stateOf(response);
  if (state.isHandedOver) return;
  state.isHandedOver = true;
  const onEnd = (): void => {
    if (!response.writableEnded) logUnanswered(exchange, error);
    else if (response.statusCode >= 500) logOnce(exchange, error);
  };
  if (hasLeft(exchange)) onEnd();
  else response.once("finish", onEnd).once("close", onEnd);
}

/** Adds a 401's challenge, unless it has one. */
export function withChallenge(
  answer: Answer,
  { headers }: Exchange,
  challenge: string | undefined,
): Answer {
  if (answer.status !== 401 || challenge === undefined || headers.hasHeader("www-authenticate"))
    return answer;
  return { ...answer, headers: { "www-authenticate": challenge, ...answer.headers } };
}

/** Headers that describe a body, and so are wrong once a problem has taken its place. */
const BODY_HEADERS = [
  ...TRANSPORT_HEADERS,
  "content-type",
  "content-disposition",
  "content-range",
  "content-language",
  "etag",
];

function statusIn(error: unknown): number | undefined {
  return [propertyOf(error, "status"), propertyOf(error, "statusCode")].find(isErrorStatus);
}

/** The headers that an error with a status asks for, as http-errors lets it. */
function headersIn(error: unknown): HeaderMap {
  const headers = statusIn(error) && propertyOf(error, "headers");
  const { failed, value } = outcomeOf(() => (isPlainObject(headers) ? safeHeaders(headers) : {}));
  return failed ? {} : withoutHeaders(value as HeaderMap, TRANSPORT_HEADERS);
}

/**
 * The problem response for an error, which is logged if it is a 5xx. An error that is not wrapkit's
 * gets the status that the framework would give it, and nothing of its message.
 */
export function answerFailure(exchange: Exchange, error: unknown): Answer {
  const { request, response } = exchange;
  const own = ownProblem(error, request.user);
  const { repliedWith: unsent, challenge } = stateOf(response);
  const preset = !unsent && isErrorStatus(response.statusCode) ? response.statusCode : 500;
  const { status, headers, body } = own ?? problem(statusIn(error) ?? preset);
  if (status >= 500) logOnce(exchange, error);
  for (const name of [...BODY_HEADERS, ...Object.keys(unsent ?? {})]) {
    if (name !== "connection" && exchange.headers.hasHeader(name))
      exchange.headers.removeHeader(name);
  }
  const content = { kind: "raw", value: JSON.stringify(body) } as const;
  return withChallenge(
    { status, headers: { ...headersIn(error), ...headers }, content },
    exchange,
    // The app's middleware may throw one of wrapkit's errors before any route is reached.
    challenge ?? (own && DEFAULT_CHALLENGE),
  );
}
