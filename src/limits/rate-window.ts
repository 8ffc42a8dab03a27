import type { Idling } from "../keys/idle-map.js";
import { promiseOf } from "../core/base/outcome.js";
import { Moment, Timer } from "../core/base/time.js";
import type { Call } from "../core/call/call.js";
import { Admissions } from "./admissions.js";
import { captureContext } from "../core/call/context.js";
import { WaitQueue } from "./wait-queue.js";

/** A limit, as one call finds it. It may come from the instance, and so change between calls. */
export interface Rate {
  readonly limit: number;
  readonly per: number;
}

/** A call in the queue. */
interface Waiting {
  readonly cost: number;
  start(): void;
}

/** Admits calls that cost at most `limit` in any `per` milliseconds, by remembering when each came. */
export class RateWindow implements Idling {
  readonly #admissions = new Admissions();
  #queue: WaitQueue<Waiting> | undefined;
  #timer: Timer | undefined;
  #isServing = false;

  constructor(public rate: Rate) {}

  get queued(): number {
    return this.#queue?.size ?? 0;
  }

  get idle(): boolean {
    return this.queued === 0 && this.#admissions.quietFor >= this.rate.per;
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
    const outcome = queue.add(call, { cost, start }).then(() => started ?? run());
    if (this.queued === 1) this.#serve();
    return outcome;
  }

  /** Forgets the admissions so far, which makes room for the queue. */
  reset(): void {
    this.#admissions.clear();
    this.#serve();
  }

  #admit(cost: number): number {
    const { limit, per } = this.rate;
    if (limit === Infinity || cost === 0) return 0;
    const admissions = this.#admissions;
    const time = new Moment();
    admissions.dropExpired(time, per);
    const wait = admissions.waitToFree(admissions.used + cost - limit, time, per);
    if (wait === 0) admissions.add(time, cost);
    return wait;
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
