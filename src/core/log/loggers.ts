import { notify } from "../base/outcome.js";
import { adaptLogger, type LogLevel, type LogLine, type LogTarget } from "./log-target.js";
import { settings, type Logger } from "./settings.js";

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
    if (!target) targets.set(logger, (target = adaptLogger(logger)));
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
