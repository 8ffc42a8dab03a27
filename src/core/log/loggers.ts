import { notify } from "../base/outcome.js";
import { configured } from "./settings.js";
import {
  consoleLike,
  type LogLevel,
  type LogLine,
  type LogTarget,
  type Loose,
} from "./log-target.js";

/** A logger as `loggerOption` has read it. */
export type LoggerSource = ((self: unknown) => LogTarget) | undefined;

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
    const target =
      source?.(self) ?? configured.target?.() ?? consoleLike(console as object as Loose);
    return target.isOn(level) ? target : undefined;
  } catch {
    return undefined;
  } finally {
    busy = false;
  }
}

/** A line with fields is made from snapshots, whose secrets are hidden already. Any other is plain text. */
function withoutSecrets(line: LogLine): LogLine {
  const { hide } = configured;
  return hide && !line.fields ? { ...line, message: hide(line.message) } : line;
}

/** Writes one line, which is made only if its level is on. This never throws. */
export function log(
  source: LoggerSource,
  self: unknown,
  level: LogLevel,
  line: () => LogLine,
): void {
  const target = targetFor(source, self, level);
  if (target) quietly(() => target.write(level, withoutSecrets(line())));
}

/** Milliseconds as a log line or a table shows them. */
export function formatMs(ms: number): string {
  return ms.toFixed(ms < 1 ? 3 : 1);
}
