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

/** Timings are held weakly, so that those of a function which is dropped are freed with it. */
const everyTiming = new Set<WeakRef<Timing>>();
const dropped = new FinalizationRegistry<WeakRef<Timing>>((gone) => everyTiming.delete(gone));

/** The durations of one member's calls. */
export class Timing {
  histogram = new Histogram();
  errors = 0;

  constructor(readonly label: string) {
    const reference = new WeakRef(this);
    everyTiming.add(reference);
    dropped.register(this, reference);
  }

  static all(): Timing[] {
    return [...everyTiming].flatMap((reference) => reference.deref() ?? []);
  }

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

  reset(): void {
    this.histogram = new Histogram();
    this.errors = 0;
  }
}
