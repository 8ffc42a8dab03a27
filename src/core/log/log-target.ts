import { notify } from "../base/outcome.js";
import { oneOf } from "../base/rules.js";
import type { Method } from "../base/types.js";
import { isFunction, isObject } from "../base/values.js";

/**
 * A log level. Each logger gets the nearest that it has.
 *
 * @example
 * const quiet: LogLevel = "debug";
 */
export type LogLevel = "trace" | "debug" | "info" | "warn" | "error";

export const levelOption = /* @__PURE__ */ oneOf<LogLevel>(
  "trace",
  "debug",
  "info",
  "warn",
  "error",
);

export interface LogLine {
  readonly message: string;
  /** For a logger that takes structured data. A line that has fields must hide its own secrets. */
  readonly fields?: Readonly<Record<string, unknown>>;
  /** What a logger of plain text gets after the message, in place of the fields. */
  readonly detail?: () => string;
}

/** One interface over the different ways in which loggers are called. */
export interface LogTarget {
  isOn(level: LogLevel): boolean;
  write(level: LogLevel, line: LogLine): void;
}

export type Loose = Record<PropertyKey, unknown>;

export function call(logger: Loose, method: string, ...args: unknown[]): void {
  notify(logger[method] as Method, logger, ...args);
}

export function isEnabled(holder: unknown, level: string): boolean {
  return !isObject(holder) || !isFunction(holder.isLevelEnabled) || !!holder.isLevelEnabled(level);
}

export function textOf({ message, detail }: LogLine): string {
  return message + (detail?.() ?? "");
}

export function consoleLike(logger: Loose): LogTarget {
  return {
    isOn: (level) => isEnabled(logger, level),
    write(level, line) {
      // console.trace prints a stack, so `trace` is used only where it is known as a level: log4js.
      const name = level === "trace" && !isFunction(logger.isTraceEnabled) ? "debug" : level;
      call(logger, logger[name] ? name : "info", textOf(line));
    },
  };
}
