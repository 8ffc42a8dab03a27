import { now, Timer } from "../core/time.js";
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
    const newest = this.#times.at(this.#oldest - 1) ?? -Infinity;
    return !this.#queue?.size && now() - newest >= this.per;
  }

  /** Admits a call and returns 0, or returns the milliseconds to wait. The queue comes first. */
  take(): number {
    return this.#queue?.size ? Math.max(this.#wait(now()), 1) : this.#admit();
  }

  /** Queues after {@link RateWindow.take} refused. Returns the function that gives up. */
  enqueue(admit: () => void): () => void {
    const queue = (this.#queue ??= new WaitQueue());
    const leave = queue.add(admit);
    this.#timer ??= new Timer(this.#wait(now()), () => this.#drain(queue));
    return () => {
      leave();
      if (queue.size > 0) return;
      this.#timer?.cancel();
      this.#timer = undefined;
    };
  }

  #wait(time: number): number {
    if (this.#times.length < this.limit) return 0;
    return Math.max(Math.ceil(this.per - (time - this.#times[this.#oldest]!)), 0);
  }

  #admit(): number {
    const time = now();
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
    while (queue.size > 0 && (wait = this.#admit()) === 0) queue.admitNext();
    this.#timer = queue.size > 0 ? new Timer(wait, () => this.#drain(queue)) : undefined;
  }
}
