import {
  defineDecorator,
  option,
  type Applicable,
  type ArgsAt,
  type Callbacks,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type ResultAt,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { flagOrCallback } from "../../src/core/base/rules.js";
import { now } from "../../src/core/base/time.js";
import type { Injectable } from "../../src/core/base/types.js";
import { followCall } from "../../src/core/call/follow.js";
import type { Also } from "../../src/core/types/decorator.js";
import { configured } from "../../src/core/log/settings.js";
import { levelOption, type LogLevel, type LogLine } from "../../src/core/log/log-target.js";
import { formatMs, log, quietly, targetFor } from "../../src/core/log/loggers.js";
import { oneLine, toLine } from "../../src/core/log/one-line.js";
import { HIDDEN, redactOption, Secrets } from "../../src/redact/secrets.js";
import { loggerOption, type Logger } from "../../src/loggers/logger-option.js";
import { snapshot } from "../../src/redact/snapshot.js";

/**
 * What a `sink` of `@logged` receives. Values are copies, with their secrets hidden.
 *
 * @example
 * const sink = (record: LogRecord) => console.log(record.phase, record.label);
 */
export interface LogRecord {
  readonly phase: "call" | "return" | "throw";
  readonly label: string;
  /** Only if the `args` option is on. */
  readonly args?: unknown;
  /** Only if the `result` option is on. */
  readonly result?: unknown;
  readonly error?: unknown;
  /** In milliseconds, once the call has ended. */
  readonly duration?: number;
}

/**
 * The options of {@link logged}.
 *
 * @example
 * const options: LoggedOptions = { level: "debug", args: true };
 */
export interface LoggedOptions<This = unknown, Args extends unknown[] = unknown[], Result = unknown>
  extends Switchable, Selectable {
  /** Default: the configured logger, or the console. */
  logger?: Injectable<Logger, This> | undefined;
  /** The level of every line. Default: `"info"`, and `"error"` for a throw. */
  level?: LogLevel | undefined;
  /** Default: the member's, such as `"Users.find"`. */
  label?: string | undefined;
  /** Logs the arguments, or what a mapper makes of them. Default: `false`. */
  args?: boolean | ((this: This, ...args: Args) => unknown) | undefined;
  /** Logs the result, or what a mapper makes of it. Default: `false`. */
  result?: boolean | ((this: This, result: Result) => unknown) | undefined;
  /** More words that mark a key as secret, besides those of `configure`. */
  redact?: readonly string[] | undefined;
  /** Takes the records in place of a logger. */
  sink?: ((this: This, record: LogRecord) => unknown) | undefined;
}

export type Logged = Applicable<Also> &
  (<At extends Where, This, Args extends unknown[], Result>(
    options?: LoggedOptions<ThisAt<At, This>, ArgsAt<At, Args>, ResultAt<At, Result>>,
  ) => Decorator<Also, unknown, Callbacks<At, This, Args, Result>, At>);

const rules = {
  logger: loggerOption,
  level: levelOption,
  label: option.text,
  args: flagOrCallback,
  result: flagOrCallback,
  redact: redactOption,
  sink: option.callback,
};

/** @param label The record's label, fit for one line. */
function lineOf(record: LogRecord, label: string): LogLine {
  const { phase, duration = 0 } = record;
  const value = phase === "call" ? "args" : "result";
  const detail = (): string => (value in record ? `: ${toLine(record[value])}` : "");
  const fields = record as LogRecord & Record<string, unknown>;
  if (phase === "call") return { message: `${label} called`, fields, detail };
  const took = `${formatMs(duration)} ms`;
  return phase === "return"
    ? { message: `${label} returned in ${took}`, fields, detail }
    : { message: `${label} threw after ${took}: ${toLine(record.error)}`, fields };
}

function withLogging(fn: Method, options: Checked<typeof rules>, member: Member): Method {
  const { logger, sink, level = "info" } = options;
  const failureLevel = options.level ?? "error";
  const secrets = new Secrets(options.redact);
  const isAccessor = /^[gs]etter$/.test(member.kind);

  const choiceOf = (name: "args" | "result"): boolean | Method =>
    options[name] ?? configured.logValues ?? false;
  const shown = (
    choice: true | Method,
    self: unknown,
    value: unknown,
    given: unknown[],
  ): unknown => {
    if (choice !== true) return snapshot(() => choice.apply(self, given), secrets);
    // An accessor's value has no key, so the member's name decides: `set password(…)` is hidden.
    const isSecret = isAccessor && secrets.hides(String(member.name), () => given[0]);
    return isSecret ? HIDDEN : snapshot(() => value, secrets);
  };

  const callRecord = (label: string, self: unknown, args: unknown[]): LogRecord => {
    const choice = choiceOf("args");
    return choice
      ? { label, phase: "call", args: shown(choice, self, args, args) }
      : { label, phase: "call" };
  };
  const endRecord = (
    label: string,
    self: unknown,
    duration: number,
    failed: boolean,
    outcome: unknown,
  ): LogRecord => {
    if (failed) return { label, phase: "throw", duration, error: snapshot(() => outcome, secrets) };
    const choice = choiceOf("result");
    return choice
      ? { label, phase: "return", duration, result: shown(choice, self, outcome, [outcome]) }
      : { label, phase: "return", duration };
  };

  // A class has no name while it is being defined, so the label is read on the first call.
  let labels: { plain: string; inLine: string } | undefined;
  const write = (self: unknown, at: LogLevel, record: (label: string) => LogRecord): void => {
    const plain = labels?.plain ?? options.label ?? member.label;
    const { inLine } = (labels ??= { plain, inLine: oneLine(plain) });
    if (sink) quietly(() => sink.call(self, record(plain)));
    else log(logger, self, at, () => lineOf(record(plain), inLine));
  };

  const logCall = (self: unknown, args: unknown[]): unknown => {
    write(self, level, (label) => callRecord(label, self, args));
    const start = now();
    return followCall(fn, self, args, (failed, outcome) => {
      const duration = now() - start;
      write(self, failed ? failureLevel : level, (label) =>
        endRecord(label, self, duration, failed, outcome),
      );
    });
  };

  return function (...args) {
    return sink || targetFor(logger, this, failureLevel)
      ? logCall(this, args)
      : Reflect.apply(fn, this, args);
  };
}

/**
 * Logs a line when a call starts, and one when it returns or throws. Values stay out of the log
 * unless asked for, since a password passed by position has no key by which to hide it.
 *
 * @example
 * class Users {
 *   @logged({ args: true }) find(id: string) {}
 * }
 */
export const logged: Logged = defineDecorator("logged", withLogging, {
  rules,
  on: ["method", "generator", "class", "getter", "setter", "accessor"],
  waits: false,
  redacts: ({ redact }) => redact,
  conflict: ({ sink, logger }) => sink && logger && "give sink or logger, not both",
  keepsFrame: true,
});
