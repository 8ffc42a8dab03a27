import { readOptions, rule } from "../core/base/options.js";
import { isPromise, outcomeOf } from "../core/base/outcome.js";
import { flag } from "../core/base/rules.js";
import { isFunction, noop } from "../core/base/values.js";
import { targetOf } from "../loggers/adapters.js";
import { configured } from "../core/log/settings.js";
import type { LogTarget } from "../core/log/log-target.js";
import { A_LOGGER, isLogger, type Logger } from "../loggers/logger-option.js";
import { redactOption } from "../redact/secrets.js";
import { hideInText } from "../redact/secrets-in-text.js";

/** Gives the logger for one line, or nothing for the console. */
type FindLogger = () => Logger | null | undefined;

/**
 * The process-wide defaults. `configure` also takes a function as the `logger`.
 *
 * @example
 * const verbose: Settings = { logger: console, logValues: true };
 */
export interface Settings<GivenLogger = Logger> {
  /** Used by every decorator that is given none. Default: `console`. */
  logger?: GivenLogger | undefined;
  /** Turns on `args` and `result` for every `@logged` that does not set them. Default: `false`. */
  logValues?: boolean | undefined;
  /** More words that mark a key as secret, in every line that is logged. */
  redact?: readonly string[] | undefined;
  /** The default of `repeatWrites` for `@retry` and `@idempotent`. */
  repeatWrites?: boolean | undefined;
}

const rules = {
  logger: /* @__PURE__ */ rule<Logger | FindLogger>(
    `${A_LOGGER}, or a function that returns one`,
    (value) => isLogger(value) || isFunction(value),
  ),
  logValues: flag,
  redact: redactOption,
  repeatWrites: flag,
};

/** A function that fails, or gives no logger, leaves the line to the console so that it is not lost. */
function defaultTarget(given: Logger | FindLogger): () => LogTarget | undefined {
  // A logger may itself be a function.
  if (isLogger(given)) return () => targetOf(given);
  return () => {
    const { failed, value } = outcomeOf(given);
    if (isPromise(value)) value.catch(noop);
    return !failed && isLogger(value) ? targetOf(value) : undefined;
  };
}

/**
 * Sets process-wide defaults, also for classes that are already defined. A setting that is left
 * out stays as it is, and `undefined` restores its default. A function as the `logger` is asked
 * for each line.
 *
 * @example
 * configure({ logValues: process.env.NODE_ENV !== "production", redact: ["ssn"] });
 */
export function configure(changes: Settings<Logger | FindLogger>): void;
// `Parameters` reads the last overload, and has to give plain `Settings`.
export function configure(changes: Settings): void;
export function configure(changes: Settings<Logger | FindLogger>): void {
  const { logger, logValues, redact, repeatWrites } = readOptions("configure", changes, rules);
  const given = Object.keys(changes ?? {});
  if (given.includes("logger")) configured.target = logger && defaultTarget(logger);
  if (given.includes("logValues")) configured.logValues = logValues;
  if (given.includes("repeatWrites")) configured.repeatWrites = repeatWrites;
  if (given.includes("redact")) {
    configured.redact = redact && [...redact];
    configured.hide = redact && hideInText;
  }
}
