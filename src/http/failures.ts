import { outcomeOf } from "../core/base/outcome.js";
import { isPlainObject, propertyOf } from "../core/base/values.js";
import { log } from "../core/log/loggers.js";
import { oneLine, toLine } from "../core/log/one-line.js";
import { Secrets } from "../redact/secrets.js";
import { hideInText } from "../redact/secrets-in-text.js";
import { isErrorStatus } from "../failures/worth-retrying.js";
import { snapshot } from "../redact/snapshot.js";
import { isClientsError } from "./client-errors.js";
import type { Answer, Exchange } from "./exchange.js";
import {
  safeHeaders,
  TRANSPORT_HEADERS,
  withoutHeaders,
  type HeaderMap,
} from "./response/headers.js";
import { DEFAULT_CHALLENGE, ownProblem, problem } from "./problem.js";

/** @internal */
declare module "../core/define/traits.js" {
  interface DecoratorTraits<Options> {
    /** The words that mark a key as secret in any line about the member's calls. */
    readonly redacts?: (options: Options) => readonly string[] | undefined;
  }
}

/** The secret words of a request's route, together with those of `configure`. */
export function secretsOf({ state }: Exchange): Secrets {
  return new Secrets(
    state.route?.uses.flatMap(({ traits, checked }) => traits.redacts?.(checked) ?? []),
  );
}

/** Logs a server error with its causes, and with its secrets hidden. */
export function logFailure(exchange: Exchange, error: unknown): void {
  log(exchange.logger, undefined, "error", () => {
    const secrets = secretsOf(exchange);
    const copy = snapshot(() => error, secrets);
    return {
      message: `${oneLine(`${exchange.method} ${hideInText(exchange.path, secrets)}`)} failed: ${toLine(copy)}`,
      fields: { error: copy },
      detail: () => ` ${toLine(propertyOf(copy, "stack"))}`,
    };
  });
}

/**
 * Logs an error once for a response, unless it is the client's fault.
 *
 * @param status What the error was answered with. Default: what it would have been.
 */
export function logIfServerError(
  exchange: Exchange,
  error: unknown,
  status = ownProblem(error, undefined)?.status ?? statusIn(error) ?? 500,
): void {
  const { state } = exchange;
  if (status < 500 || state.isLogged) return;
  state.isLogged = true;
  logFailure(exchange, error);
}

/** Adds a 401's challenge, unless it has one. */
export function withChallenge(
  answer: Answer,
  exchange: Exchange,
  challenge: string | undefined,
): Answer {
  if (answer.status !== 401 || challenge === undefined || exchange.getHeader("www-authenticate"))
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
  // http-errors sets `expose` on an error that a handler gave a status, as in `createError(404, error)`.
  if (isClientsError(error) && propertyOf(error, "expose") === undefined) return 502;
  return [propertyOf(error, "status"), propertyOf(error, "statusCode")].find(isErrorStatus);
}

/** The `headers` of an error that has a status, as http-errors sets them. */
function headersIn(error: unknown): HeaderMap {
  const headers = !isClientsError(error) && statusIn(error) && propertyOf(error, "headers");
  const { failed, value } = outcomeOf(() => (isPlainObject(headers) ? safeHeaders(headers) : {}));
  return failed ? {} : withoutHeaders(value as HeaderMap, TRANSPORT_HEADERS);
}

/**
 * The problem response for an error, which is logged if it is a 5xx. An error that is not wrapkit's
 * gets the status that the framework would give it, and nothing of its message. Another service's status
 * and headers must not reach our client, so a client library's error is a plain 502.
 */
export function answerFailure(exchange: Exchange, error: unknown): Answer {
  const own = ownProblem(error, exchange.user);
  const { repliedWith: unsent, route } = exchange.state;
  const preset = !unsent && isErrorStatus(exchange.status) ? exchange.status : 500;
  const { status, headers, body } = own ?? problem(statusIn(error) ?? preset);
  logIfServerError(exchange, error, status);
  for (const name of [...BODY_HEADERS, ...Object.keys(unsent ?? {})]) {
    if (name !== "connection" && exchange.getHeader(name) !== undefined)
      exchange.removeHeader(name);
  }
  const content = { kind: "raw", value: JSON.stringify(body) } as const;
  return withChallenge(
    { status, headers: { ...headersIn(error), ...headers }, content },
    exchange,
    // The app's middleware may throw one of wrapkit's errors before any route is reached.
    route?.challenge ?? (own && DEFAULT_CHALLENGE),
  );
}
