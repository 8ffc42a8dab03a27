import { WaitQueue } from "./wait-queue.js";

interface Lane {
  active: number;
  queue?: WaitQueue;
}

/** A limited number of slots for each key. A key takes memory only while it holds a slot. */
export class Slots {
  active = 0;
  queued = 0;
  readonly #lanes = new Map<unknown, Lane>();

  constructor(readonly limit: number) {}

  /** Takes a slot if one is free. */
  take(key: unknown): boolean {
    let lane = this.#lanes.get(key);
    if (!lane) this.#lanes.set(key, (lane = { active: 0 }));
    if (lane.active >= this.limit) return false;
    lane.active++;
    this.active++;
    return true;
  }

  waiting(key: unknown): number {
    return this.#lanes.get(key)?.queue?.size ?? 0;
  }

  /** Queues for a slot after {@link Slots.take} failed. Returns the function that gives up. */
  enqueue(key: unknown, admit: () => void): () => void {
    const leave = (this.#lanes.get(key)!.queue ??= new WaitQueue()).add(admit);
    this.queued++;
    return () => {
      leave();
      this.queued--;
    };
  }

  /** Hands a slot straight to the next in line, so that no newcomer can take it first. */
  release(key: unknown): void {
    const lane = this.#lanes.get(key)!;
    if (lane.queue?.admitNext()) {
      this.queued--;
      return;
    }
    this.active--;
    if (--lane.active === 0) this.#lanes.delete(key);
  }
}
