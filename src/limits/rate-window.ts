import { LinkedList } from "../core/base/collections.js";
import type { Idling } from "../core/base/idle-map.js";
import { promiseOf } from "../core/base/outcome.js";
import { Moment, Timer } from "../core/base/time.js";
import type { Call } from "../core/call/call.js";
import { captureContext } from "./async-context.js";
import { WaitQueue } from "./wait-queue.js";

/** A limit, as one call finds it. It may come from the instance, and so change between calls. */
export interface Rate {
  readonly limit: number;
  readonly per: number;
}

class CountedCall extends Moment {
  previous: this | undefined = undefined;
  next: this | undefined = undefined;

  constructor(readonly cost: number) {
    super();
  }
}

/** A call in the queue. */
interface Waiting {
  readonly cost: number;
  start(): void;
}

/** Admits calls that cost at most `limit` in any `per` milliseconds, by remembering when each came. */
export class RateWindow implements Idling {
  /** The admissions that are still in the window, oldest first. */
  #admissions = new LinkedList<CountedCall>();
  #used = 0;
  #queue: WaitQueue<Waiting> | undefined;
  #timer: Timer | undefined;
  #isServing = false;

  constructor(public rate: Rate) {}

  get queued(): number {
    return this.#queue?.size ?? 0;
  }

  get idle(): boolean {
    return this.queued === 0 && (this.#admissions.last?.elapsed() ?? Infinity) >= this.rate.per;
  }

  get lifetime(): number {
    return this.rate.per;
  }

  /** Admits a call and returns 0, or returns the milliseconds to wait. The queue comes first. */
  take(cost: number): number {
    // Arrivals admit those who are due, since a busy event loop may delay the timer.
    return (this.queued > 0 && this.#serve()) || this.#admit(cost);
  }

  /** Queues a call after {@link RateWindow.take} refused it. */
  enqueue(call: Call, cost: number, run: () => unknown): Promise<unknown> {
    const context = captureContext();
    let started: Promise<unknown> | undefined;
    // The call starts as it is counted. In a promise's reaction it would start only once a busy event
    // loop had got to it, together with calls that were counted much later.
    const start = (): void => {
      started = context?.runInAsyncScope(() => promiseOf(run));
    };
    // The listener is bound, because a closure here would keep this first call alive with the queue.
    const queue = (this.#queue ??= new WaitQueue(this.#serve.bind(this)));
    const outcome = queue.add(call, { cost, start }, () => started ?? run());
    if (this.queued === 1) this.#serve();
    return outcome;
  }

  /** Forgets the admissions so far, which makes room for the queue. */
  reset(): void {
    this.#forget();
    this.#serve();
  }

  #forget(): void {
    this.#admissions = new LinkedList();
    this.#used = 0;
  }

  #dropExpired(time: Moment): void {
    // The monotonic clock goes back only when a test starts fake timers afresh.
    if (time.monotonic < (this.#admissions.last?.monotonic ?? 0)) this.#forget();
    for (let oldest; (oldest = this.#admissions.first) && oldest.elapsed(time) >= this.rate.per;) {
      this.#admissions.remove(oldest);
      // An empty window is set to zero, so that fractions leave no rounding error behind.
      this.#used = this.#admissions.size === 0 ? 0 : this.#used - oldest.cost;
    }
  }

  #admit(cost: number): number {
    const { limit, per } = this.rate;
    if (limit === Infinity || cost === 0) return 0;
    const admission = new CountedCall(cost);
    this.#dropExpired(admission);
    // The call has to wait until so many of the oldest admissions have expired that it fits.
    let blocker: CountedCall | undefined;
    let excess = this.#used + cost - limit;
    for (let next = this.#admissions.first; next && excess > 1e-9; next = next.next) {
      excess -= next.cost;
      blocker = next;
    }
    if (blocker) return Math.ceil(per - blocker.elapsed(admission));
    this.#admissions.push(admission);
    this.#used += cost;
    return 0;
  }

  /** Starts the queued calls that fit, and returns the milliseconds until the next does, or 0. */
  #serve(): number {
    // A call that is being started may make another, which goes to the end of the queue.
    if (this.#isServing) return 1;
    this.#isServing = true;
    this.#timer?.cancel();
    let wait = 0;
    for (let first; (first = this.#queue?.first) && (wait = this.#admit(first.need.cost)) === 0;) {
      this.#queue!.admitFirst();
      first.need.start();
    }
    if (wait > 0) this.#timer = new Timer(wait, () => this.#serve());
    this.#isServing = false;
    return wait;
  }
}
