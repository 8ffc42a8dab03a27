// Only code that is given a logger imports this file, so a bundle that only warns has no adapter.
import type { Method } from "../core/base/types.js";
import { isError, isFunction, isObject, isPlainObject } from "../core/base/values.js";
import {
  call,
  consoleLike,
  isEnabled,
  textOf,
  type LogLevel,
  type LogTarget,
  type Loose,
} from "../core/log/log-target.js";

/** Turns errors at any depth into plain objects, because JSON drops their name, message and stack. */
function forJson(value: unknown): unknown {
  if (!holdsError(value)) return value;
  if (Array.isArray(value)) return value.map(forJson);
  const own = isError(value)
    ? { name: value.name, message: value.message, stack: value.stack }
    : {};
  return Object.fromEntries(
    Object.entries({ ...own, ...value }).map(([key, item]) => [key, forJson(item)]),
  );
}

/** Whether a snapshot has an error in it. Errors are its only objects that are not plain. */
function holdsError(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsError);
  if (!isPlainObject(value)) return true;
  for (const key in value) if (holdsError(value[key])) return true;
  return false;
}

/** A line's fields for pino or bunyan, which serialize an error only under `err`. */
function withErr(fields: Loose = {}, convert: (error: unknown) => unknown): unknown {
  if (!("error" in fields)) return forJson(fields);
  const { error, ...rest } = fields;
  return { ...(forJson(rest) as Loose), ...(error !== undefined && { err: convert(error) }) };
}

function pino(logger: Loose): LogTarget {
  return {
    isOn: (level) => isEnabled(logger, level),
    write: (level, { message, fields }) =>
      call(
        logger,
        level,
        withErr(fields, (error) => error),
        message,
      ),
  };
}

function bunyan(logger: Loose): LogTarget {
  return {
    // Called with no arguments, a level's method tells whether the level is on.
    isOn: (level) => (logger[level] as Method).call(logger) === true,
    // The message is an argument, since bunyan would read a "%" in it as a placeholder.
    write: (level, { message, fields }) =>
      call(logger, level, withErr(fields, forJson), "%s", message),
  };
}

function winston(logger: Loose): LogTarget {
  const nearest = (level: LogLevel): string => {
    const levels = logger.levels as Loose;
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

function adapt(logger: Loose): LogTarget {
  if (!isFunction(logger.info)) return nest(logger);
  if (isFunction(logger.bindings) && isObject(logger.levels)) return pino(logger);
  if (isFunction(logger.addSerializers) && isFunction(logger.level)) return bunyan(logger);
  if (logger.transports && isObject(logger.levels)) return winston(logger);
  // winston's module has no levels of its own. A child of it follows the default logger's.
  const isWinstonModule = isFunction(logger.createLogger) && isObject(logger.transports);
  return isWinstonModule && isFunction(logger.child)
    ? winston(logger.child({}) as Loose)
    : consoleLike(logger);
}

const targets = new WeakMap<object, LogTarget>();

/** The target that writes to a logger, in the way that its library expects. */
export function targetOf(logger: object): LogTarget {
  let target = targets.get(logger);
  if (!target) targets.set(logger, (target = adapt(logger as Loose)));
  return target;
}
