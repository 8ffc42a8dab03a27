import { readOptions, rule } from "../base/options.js";
import { flag, injectable } from "../base/rules.js";
import { isFunction, isObject } from "../base/values.js";
import { targetOf } from "./adapters.js";
import { configured } from "./configured.js";
import type { LogTarget } from "./log-target.js";

interface LogMethods {
  trace?(message: string, ...rest: never[]): unknown;
  debug?(message: string, ...rest: never[]): unknown;
  info?(message: string, ...rest: never[]): unknown;
  log?(message: string, ...rest: never[]): unknown;
  warn?(message: string, ...rest: never[]): unknown;
  error?(message: string, ...rest: never[]): unknown;
}

/**
 * The console, a pino, winston, bunyan, log4js or Nest logger, or any object with the console's methods.
 *
 * @example
 * const logger: Logger = console;
 */
export type Logger = LogMethods &
  (Required<Pick<LogMethods, "info">> | Required<Pick<LogMethods, "log">>);

function isLogger(value: unknown): boolean {
  return isObject(value) && (isFunction(value.info) || isFunction(value.log));
}

const EXPECTED = "a logger such as console, pino or winston";

/** The rule for a decorator's `logger` option. */
export function loggerOption(value: unknown): (self: unknown) => LogTarget {
  const loggerFor = injectable<Logger>(EXPECTED, isLogger)(value);
  return (self) => targetOf(loggerFor(self));
}

/**
 * The process-wide defaults.
 *
 * @example
 * const verbose: Settings = { logger: console, logValues: true };
 */
export interface Settings {
  /** Used by every decorator that is given none. Default: `console`. */
  logger?: Logger | undefined;
  /** Turns on `args` and `result` for every `@logged` that does not set them. Default: `false`. */
  logValues?: boolean | undefined;
}

const rules = { logger: rule<Logger>(EXPECTED, isLogger), logValues: flag };

/**
 * Sets process-wide defaults, also for classes that are already defined. A setting that is left
 * out stays as it is, and `undefined` restores its default.
 *
 * @example
 * configure({ logValues: process.env.NODE_ENV !== "production" });
 */
export function configure(changes: Settings): void {
  const { logger, logValues } = readOptions("configure", changes, rules);
  const given = Object.keys(changes ?? {});
  if (given.includes("logger")) configured.target = logger && (() => targetOf(logger));
  if (given.includes("logValues")) configured.logValues = logValues;
}
