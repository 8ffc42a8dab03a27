import { longer, Moment } from "../core/base/time.js";

/** The numbers that are kept for each call: its time on both clocks, as in a `Moment`, and its cost. */
const WIDTH = 3;

/** The calls that a rate limit has admitted, oldest first. An object for each made a call a third slower. */
export class Admissions {
  /** What the calls cost together. */
  used = 0;
  #numbers: number[] = [];
  /** Where the oldest call that still counts begins. */
  #start = 0;

  /** Milliseconds from the call at an index to a later time. */
  #age(index: number, time: Moment): number {
    return longer(time.monotonic - this.#numbers[index]!, time.wall - this.#numbers[index + 1]!);
  }

  /** Milliseconds since the latest call. */
  get quietFor(): number {
    const latest = this.#numbers.length - WIDTH;
    return latest < this.#start ? Infinity : this.#age(latest, new Moment());
  }

  add({ monotonic, wall }: Moment, cost: number): void {
    this.#numbers.push(monotonic, wall, cost);
    this.used += cost;
  }

  clear(): void {
    this.#numbers = [];
    this.#start = this.used = 0;
  }

  /** Forgets the calls that are at least `per` milliseconds old. */
  dropExpired(time: Moment, per: number): void {
    const numbers = this.#numbers;
    if (numbers.length === 0) return;
    let start = this.#start;
    for (; start < numbers.length && this.#age(start, time) >= per; start += WIDTH)
      this.used -= numbers[start + 2]!;
    // An empty window is cleared, so that fractions leave no rounding error behind. The monotonic
    // clock goes back only when a test starts fake timers afresh.
    if (start === numbers.length || time.monotonic < numbers[numbers.length - WIDTH]!)
      return this.clear();
    if (2 * start > numbers.length && start > 64) {
      numbers.splice(0, start);
      start = 0;
    }
    this.#start = start;
  }

  /** Milliseconds until so many of the oldest calls have expired that they free `excess`, or 0. */
  waitToFree(excess: number, time: Moment, per: number): number {
    const numbers = this.#numbers;
    let index = this.#start;
    for (; excess > 1e-9 && index < numbers.length; index += WIDTH) excess -= numbers[index + 2]!;
    return index === this.#start ? 0 : Math.ceil(per - this.#age(index - WIDTH, time));
  }
}
