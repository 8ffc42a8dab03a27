/** Buckets for each doubling. With 32, a bucket's middle is within 1.6% of any value in it. */
const STEPS = 32;
/** The range is from 2^-20 ms, about a nanosecond, to 2^28 ms, about three days. */
const LOWEST = -20;
const BUCKETS = 48 * STEPS;

// A float's exponent and first five mantissa bits number a logarithmic bucket, without Math.log.
const float = new Float32Array(1);
const bits = new Uint32Array(float.buffer);

function bucketOf(value: number): number {
  float[0] = value;
  const bucket = (bits[0]! >>> 18) - (127 + LOWEST) * STEPS;
  return bucket < 0 ? 0 : bucket < BUCKETS ? bucket : BUCKETS - 1;
}

function middleOf(bucket: number): number {
  return 2 ** (Math.floor(bucket / STEPS) + LOWEST) * (1 + ((bucket % STEPS) + 0.5) / STEPS);
}

/** The distribution of durations, in 12 KB however many there are. */
export class Histogram {
  count = 0;
  sum = 0;
  min = Infinity;
  max = 0;
  readonly #counts = new Float64Array(BUCKETS);

  record(value: number): void {
    this.count++;
    this.sum += value;
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    this.#counts[bucketOf(value)]!++;
  }

  /** The value that `fraction` of the records do not exceed, by nearest rank. */
  percentile(fraction: number): number {
    if (this.count === 0) return 0;
    let rank = Math.ceil(fraction * this.count);
    const bucket = this.#counts.findIndex((count) => (rank -= count) <= 0);
    return bucket === 0 ? this.min : Math.min(Math.max(middleOf(bucket), this.min), this.max);
  }

  /** The counts in `width` columns, evenly spaced on a logarithmic scale from min to max. */
  columns(width: number): number[] {
    const columns = new Array<number>(width).fill(0);
    const first = bucketOf(this.min);
    const span = bucketOf(this.max) - first + 1;
    for (let step = 0; step < span; step++) {
      columns[Math.floor((step * width) / span)]! += this.#counts[first + step]!;
    }
    return columns;
  }
}
