import { notify } from "../base/outcome.js";
import { oneOf } from "../base/rules.js";
import type { Method } from "../base/types.js";
import { isError, isFunction, isObject } from "../base/values.js";
import { settings, type Logger } from "./settings.js";

/**
 * A log level. Each logger gets the nearest that it has.
 *
 * @example
 * const quiet: LogLevel = "debug";
 */
export type LogLevel = "trace" | "debug" | "info" | "warn" | "error";

export const levelOption = oneOf<LogLevel>("trace", "debug", "info", "warn", "error");

export interface LogLine {
  readonly message: string;
  /** For a logger that takes structured data. */
  readonly fields?: Readonly<Record<string, unknown>>;
  /** What a logger of plain text gets after the message, in place of the fields. */
  readonly detail?: () => string;
}

/** One interface over the different ways in which loggers are called. */
export interface LogTarget {
  isOn(level: LogLevel): boolean;
  write(level: LogLevel, line: LogLine): void;
}

type Loose = Record<PropertyKey, unknown>;

function call(logger: Loose, method: string, ...args: unknown[]): void {
  notify(logger[method] as Method, logger, ...args);
}

function isEnabled(holder: unknown, level: string): boolean {
  return !isObject(holder) || !isFunction(holder.isLevelEnabled) || !!holder.isLevelEnabled(level);
}

function textOf({ message, detail }: LogLine): string {
  return message + (detail?.() ?? "");
}

/** Turns errors at any depth into plain objects, because JSON drops their name, message and stack. */
function forJson(value: unknown): unknown {
  if (!isObject(value)) return value;
  if (Array.isArray(value)) return value.map(forJson);
  const own = isError(value)
    ? { name: value.name, message: value.message, stack: value.stack }
    : {};
  return Object.fromEntries(
    Object.entries({ ...own, ...value }).map(([key, item]) => [key, forJson(item)]),
  );
}

function pino(logger: Loose): LogTarget {
  return {
    isOn: (level) => isEnabled(logger, level),
    write(level, { message, fields }) {
      // pino serializes an error under `err` alone.
      const { error, ...rest } = fields ?? {};
      call(
        logger,
        level,
        { ...(forJson(rest) as Loose), ...(error !== undefined && { err: error }) },
        message,
      );
    },
  };
}

function winston(logger: Loose): LogTarget {
  const levels = logger.levels as Loose;
  const nearest = (level: LogLevel): string => {
    if (level in levels) return level;
    const other = level === "warn" ? "warning" : "silly";
    return other in levels ? other : "debug";
  };
  return {
    isOn: (level) => isEnabled(logger, nearest(level)),
    write(level, { message, fields }) {
      call(logger, "log", { ...(forJson(fields) as Loose), level: nearest(level), message });
    },
  };
}

/** Nest has `log` for info and `verbose` for trace, and takes a second argument as a context. */
function nest(logger: Loose): LogTarget {
  const names = { trace: "verbose", debug: "debug", info: "log", warn: "warn", error: "error" };
  return {
    isOn: (level) => isEnabled(logger.localInstance ?? logger, names[level]),
    write: (level, line) => call(logger, logger[names[level]] ? names[level] : "log", textOf(line)),
  };
}

function consoleLike(logger: Loose): LogTarget {
  return {
    isOn: (level) => isEnabled(logger, level),
    write(level, line) {
      // console.trace would print a stack.
      const name = level === "trace" ? "debug" : level;
      call(logger, logger[name] ? name : "info", textOf(line));
    },
  };
}

function adapt(logger: Loose): LogTarget {
  if (!isFunction(logger.info)) return nest(logger);
  if (isFunction(logger.bindings) && isObject(logger.levels)) return pino(logger);
  return logger.transports && isObject(logger.levels) ? winston(logger) : consoleLike(logger);
}

const targets = new WeakMap<Logger, LogTarget>();

/** A decorator's `logger` option, once read. */
export type LoggerSource = ((self: unknown) => Logger) | undefined;

/**
 * Set while a user's logger, or the function that finds it, is running. Either may itself be
 * `@logged`, which would recurse for ever.
 */
let busy = false;

/** Does some logging, during which nothing else is logged. This never throws. */
export function quietly(action: () => unknown): void {
  if (busy) return;
  busy = true;
  notify(action, undefined);
  busy = false;
}

/** Where to log at this level, or `undefined` if it is off. This never throws. */
export function targetFor(
  source: LoggerSource,
  self: unknown,
  level: LogLevel,
): LogTarget | undefined {
  if (busy) return undefined;
  busy = true;
  try {
    const logger = source?.(self) ?? settings.logger ?? console;
    let target = targets.get(logger);
    if (!target) targets.set(logger, (target = adapt(logger as object as Loose)));
    return target.isOn(level) ? target : undefined;
  } catch {
    return undefined;
  } finally {
    busy = false;
  }
}

/** Writes one line, which is made only if its level is on. This never throws. */
export function log(
  source: LoggerSource,
  self: unknown,
  level: LogLevel,
  line: () => LogLine,
): void {
  const target = targetFor(source, self, level);
  if (target) quietly(() => target.write(level, line()));
}

/** Milliseconds as a log line or a table shows them. */
export function formatMs(ms: number): string {
  return ms.toFixed(ms < 1 ? 3 : 1);
}
