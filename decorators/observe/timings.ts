import { table } from "../../src/introspect/table.js";
import { reportedStates } from "../../src/core/define/state.js";
import { formatMs } from "../../src/core/log/loggers.js";
import { Timing } from "../../src/observe/timing.js";

const BARS = "▁▂▃▄▅▆▇█";
const TIMES = ["min", "mean", "p50", "p95", "p99", "max"] as const;

function sparkline(counts: readonly number[]): string {
  const tallest = Math.max(...counts);
  return counts.map((n) => (n ? BARS[Math.ceil((n / tallest) * BARS.length) - 1] : "·")).join("");
}

/**
 * Prints a table of every `@timed` member that has been called, most total time first, and
 * returns the same text.
 *
 * @param print Default: `console.log`.
 * @example
 * process.once("beforeExit", () => timings());
 */
export function timings(print: (text: string) => void = console.log): string {
  const rows = reportedStates()
    .flatMap(({ member, state }) =>
      state instanceof Timing && state.histogram.count > 0 ? { member, timing: state } : [],
    )
    .sort((a, b) => b.timing.histogram.sum - a.timing.histogram.sum)
    .map(({ member, timing }) => {
      const stats = timing.stats();
      return [
        member,
        String(stats.count),
        String(stats.errors),
        ...TIMES.map((name) => formatMs(stats[name])),
        sparkline(timing.histogram.columns(12)),
      ];
    });
  const text = table([["member (ms)", "count", "errors", ...TIMES, "min to max"], ...rows]);
  print(text);
  return text;
}
