import {
  defineDecorator,
  option,
  type Applicable,
  type Callbacks,
  type Checked,
  type Controlled,
  type Decorator,
  type Duration,
  type Member,
  type Method,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { timingListeners } from "../../src/events/events.js";
import { notify } from "../../src/core/base/outcome.js";
import { now } from "../../src/core/base/time.js";
import type { Injectable } from "../../src/core/base/types.js";
import { followResult, isUnfinished } from "../../src/core/call/follow.js";
import { reportedState } from "../../src/core/define/state.js";
import { formatMs, log } from "../../src/core/log/loggers.js";
import { loggerOption, type Logger } from "../../src/loggers/logger-option.js";
import { Timing, type TimingStats } from "../../src/observe/timing.js";

/**
 * The options of {@link timed}.
 *
 * @example
 * const options: TimedOptions = { slowerThan: "200ms" };
 */
export interface TimedOptions<This = unknown> extends Switchable, Selectable {
  /** `false` keeps the figures and logs nothing. Default: `true`. */
  log?: boolean | undefined;
  /** Logs only the calls that take longer than this. */
  slowerThan?: Duration | undefined;
  /** Default: the configured logger, or the console. */
  logger?: Injectable<Logger, This> | undefined;
  /** Hears of every call. The duration is in milliseconds. */
  onTiming?:
    | ((this: This, timing: { label: string; duration: number; failed: boolean }) => unknown)
    | undefined;
}

/**
 * What `timed.of(…)` returns.
 *
 * @example
 * const median = (timing: TimedControls) => timing.stats().p50;
 */
export interface TimedControls {
  stats(): TimingStats;
  reset(): void;
}

export type Timed = Applicable<"class" | "generator"> &
  (<At extends Where, This>(
    options?: TimedOptions<ThisAt<At, This>>,
  ) => Decorator<"class" | "generator", unknown, Callbacks<At, This, unknown[]>, At>) &
  Controlled<TimedControls>;

const rules = {
  log: option.flag,
  slowerThan: option.duration,
  logger: loggerOption,
  onTiming: option.callback,
};

function withTiming(
  fn: Method,
  options: Checked<typeof rules>,
  member: Member<TimedControls>,
): Method {
  const { log: logs = true, slowerThan = -1, logger, onTiming } = options;
  const timingOf = reportedState(member, () => new Timing());
  member.controls((self) => ({
    stats: () => timingOf(self).stats(),
    reset: () => timingOf(self).reset(),
  }));

  const report = (self: unknown, took: number, failed: boolean): void => {
    const timing = { label: member.label, duration: took, failed };
    for (const listener of timingListeners)
      notify(listener as Method, undefined, timing.label, took, failed);
    if (onTiming) notify(onTiming, self, timing);
    if (!logs || took <= slowerThan) return;
    log(logger, self, "info", () => ({
      message: `${timing.label} took ${formatMs(took)} ms${failed ? " and failed" : ""}`,
      fields: timing,
    }));
  };
  const finish = (self: unknown, timing: Timing, start: number, failed: boolean): void => {
    const took = now() - start;
    timing.record(took, failed);
    if (logs || onTiming || timingListeners.size > 0) report(self, took, failed);
  };
  const finishLater = (self: unknown, timing: Timing, start: number, result: unknown): unknown =>
    followResult(result, (failed) => finish(self, timing, start, failed));

  // This spells out `followCall`, whose closure made a sync call over a tenth slower.
  return function (...args) {
    const timing = timingOf(this);
    const start = now();
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      finish(this, timing, start, true);
      throw error;
    }
    if (isUnfinished(result)) return finishLater(this, timing, start, result);
    finish(this, timing, start, false);
    return result;
  };
}

/**
 * Logs how long each call took, and keeps the figures for `timed.of(…)` and `timings()`.
 *
 * @example
 * class Reports {
 *   @timed({ slowerThan: "200ms" }) build() {}
 * }
 * timed.of(Reports, "build").stats().p95;
 */
export const timed: Timed = defineDecorator("timed", withTiming, {
  rules,
  waits: false,
  keepsFrame: true,
});
