import { injectable } from "../core/base/rules.js";
import { isFunction, isObject } from "../core/base/values.js";
import { targetOf } from "./adapters.js";
import type { LogTarget } from "../core/log/log-target.js";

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

export function isLogger(value: unknown): value is Logger {
  return isObject(value) && (isFunction(value.info) || isFunction(value.log));
}

export const A_LOGGER = "a logger such as console, pino or winston";

/** The rule for a decorator's `logger` option. */
export function loggerOption(value: unknown): (self: unknown) => LogTarget {
  const loggerFor = injectable<Logger>(A_LOGGER, isLogger)(value);
  return (self) => targetOf(loggerFor(self));
}
