import { Timer } from "../core/base/time.js";
import type { Call } from "../core/call/call.js";
import { limiterRefusal, type LimiterAnswer } from "./limiter.js";
import type { RateLane } from "./rate-lanes.js";
import { WaitQueue } from "./wait-queue.js";

/** Asks a shared limiter to admit one call. */
export type LimiterRequest = () => Promise<LimiterAnswer>;

/**
 * The calls of one key that wait for a shared limiter. Only the first in line asks, so the requests
 * grow with the queue's length and not with its square.
 */
export class LimiterQueue implements RateLane {
  readonly lifetime = 1000;
  readonly #queue: WaitQueue<LimiterRequest> = new WaitQueue(() => {
    if (this.queued === 0) this.#timer?.cancel();
  });
  #timer: Timer | undefined;
  #isAsking = false;

  constructor(readonly failOpen: boolean) {}

  get queued(): number {
    return this.#queue.size;
  }

  get idle(): boolean {
    return this.queued === 0;
  }

  /** @param wait How long the limiter has said to wait, for a call that starts the queue. */
  enqueue(call: Call, ask: LimiterRequest, wait: number, run: () => unknown): Promise<unknown> {
    const outcome = this.#queue.add(call, ask).then(run);
    if (this.queued === 1 && !this.#isAsking) this.#askIn(wait);
    return outcome;
  }

  /** Asks again at once, in case the limiter has been reset too. */
  reset(): void {
    if (this.queued > 0 && !this.#isAsking) this.#askIn(0);
  }

  #askIn(wait: number): void {
    this.#timer?.cancel();
    this.#timer = new Timer(wait, () => void this.#serve());
  }

  async #serve(): Promise<void> {
    const queue = this.#queue;
    this.#isAsking = true;
    for (let first; (first = queue.first);) {
      const answer = await first.need();
      // The call may have been aborted while it asked.
      if (queue.first !== first) continue;
      if ("failure" in answer) {
        // A failed store is the answer for all, who would otherwise each wait out its timeout in turn.
        while (queue.first) this.#settleFirst(this.failOpen, answer);
      } else if (answer.wait === 0 || answer.wait === Infinity) {
        this.#settleFirst(answer.wait === 0, answer);
      } else {
        this.#askIn(answer.wait);
        break;
      }
    }
    this.#isAsking = false;
  }

  #settleFirst(admits: boolean, answer: LimiterAnswer): void {
    if (admits) this.#queue.admitFirst();
    else this.#queue.refuseFirst((label) => limiterRefusal(label, answer));
  }
}
