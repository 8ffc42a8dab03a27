import type { Reporting } from "../core/define/state.js";
import { Histogram } from "./histogram.js";

/**
 * The figures of one `@timed` member. Times are in milliseconds, and percentiles within 2%.
 *
 * @example
 * const isSlow = ({ p95 }: TimingStats) => p95 > 250;
 */
export interface TimingStats {
  readonly count: number;
  readonly errors: number;
  readonly min: number;
  readonly mean: number;
  readonly p50: number;
  readonly p95: number;
  readonly p99: number;
  readonly max: number;
}

/** The durations of one member's calls. */
export class Timing implements Reporting {
  histogram = new Histogram();
  errors = 0;

  record(duration: number, failed: boolean): void {
    this.histogram.record(duration);
    if (failed) this.errors++;
  }

  stats(): TimingStats {
    const { histogram, errors } = this;
    const { count, min, sum, max } = histogram;
    return {
      count,
      errors,
      min: count && min,
      mean: count && sum / count,
      p50: histogram.percentile(0.5),
      p95: histogram.percentile(0.95),
      p99: histogram.percentile(0.99),
      max,
    };
  }

  report(): object {
    return this.stats();
  }

  reset(): void {
    this.histogram = new Histogram();
    this.errors = 0;
  }
}
