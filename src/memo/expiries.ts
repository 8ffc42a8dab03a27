import { Moment } from "../core/base/time.js";

/** When a result ends. */
export class Expiry {
  readonly since = new Moment();
  /** The place in the heap of {@link Expiries}. */
  index = 0;
  /** When it ends, by the clock of {@link Expiries}. */
  due = 0;

  constructor(
    readonly key: readonly unknown[],
    readonly ttl: number,
  ) {}

  get isOver(): boolean {
    return this.since.elapsed() >= this.ttl;
  }
}

/**
 * Expiries in a binary heap, the soonest first. The order of use will not do for finding expired
 * results, because results differ in their ttl and a hit moves one to the end.
 */
export class Expiries {
  readonly #heap: Expiry[] = [];
  /** The milliseconds from the first addition to the latest. Unlike either real clock, it misses no time. */
  #clock = 0;
  #latest: Moment | undefined;

  get first(): Expiry | undefined {
    return this.#heap[0];
  }

  add(expiry: Expiry): void {
    this.#clock += this.#latest?.elapsed(expiry.since) ?? 0;
    this.#latest = expiry.since;
    expiry.due = this.#clock + expiry.ttl;
    this.#settle(expiry, this.#heap.length);
  }

  remove(expiry: Expiry): void {
    const last = this.#heap.pop()!;
    if (last !== expiry) this.#settle(last, expiry.index);
  }

  /** Puts an expiry into the gap at `index`, moving the gap up or down until the order holds. */
  #settle(expiry: Expiry, index: number): void {
    const heap = this.#heap;
    for (;;) {
      const parent = index > 0 ? heap[(index - 1) >> 1] : undefined;
      const [left, right] = [heap[2 * index + 1], heap[2 * index + 2]];
      const child = left && right && right.due < left.due ? right : left;
      let next: Expiry;
      if (parent && parent.due > expiry.due) next = parent;
      else if (child && child.due < expiry.due) next = child;
      else break;
      heap[index] = next;
      [next.index, index] = [index, next.index];
    }
    heap[index] = expiry;
    expiry.index = index;
  }
}
