import { now, Timer } from "../core/base/time.js";
import { WaitQueue } from "./wait-queue.js";

/** Admits at most `limit` calls in any `per` milliseconds, by remembering when each came. */
export class RateWindow {
  /** A ring of the last `limit` admissions, which grows only as it is used. */
  readonly #times: number[] = [];
  #oldest = 0;
  #queue: WaitQueue | undefined;
  #timer: Timer | undefined;

  constructor(
    readonly limit: number,
    readonly per: number,
  ) {}

  get idle(): boolean {
    return !this.#queue?.size && now() - this.#newest >= this.per;
  }

  get #newest(): number {
    return this.#times.at(this.#oldest - 1) ?? -Infinity;
  }

  /** Admits a call and returns 0, or returns the milliseconds to wait. The queue comes first. */
  take(): number {
    const time = now();
    // The clock goes back only when a test starts fake timers afresh.
    if (time < this.#newest) this.#times.length = this.#oldest = 0;
    return this.#queue?.size ? Math.max(this.#wait(time), 1) : this.#admit(time);
  }

  /** Queues after {@link RateWindow.take} refused. Returns the function that gives up. */
  enqueue(admit: () => void): () => void {
    const queue = (this.#queue ??= new WaitQueue());
    const leave = queue.add(admit);
    // Set anew, in case the last one went with a test's fake timers.
    this.#timer?.cancel();
    this.#timer = new Timer(this.#wait(now()), () => this.#drain(queue));
    return () => {
      leave();
      if (queue.size === 0) this.#timer?.cancel();
    };
  }

  #wait(time: number): number {
    if (this.#times.length < this.limit) return 0;
    return Math.max(Math.ceil(this.per - (time - this.#times[this.#oldest]!)), 0);
  }

  #admit(time: number): number {
    const wait = this.#wait(time);
    if (wait > 0) return wait;
    if (this.#times.length < this.limit) {
      this.#times.push(time);
    } else {
      this.#times[this.#oldest] = time;
      this.#oldest = (this.#oldest + 1) % this.limit;
    }
    return 0;
  }

  #drain(queue: WaitQueue): void {
    let wait = 0;
    while (queue.size > 0 && (wait = this.#admit(now())) === 0) queue.admitNext();
    if (queue.size > 0) this.#timer = new Timer(wait, () => this.#drain(queue));
  }
}
