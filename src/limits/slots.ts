import type { WaitingCall } from "../core/call/waiting-call.js";
import type { OpenStream } from "../core/stream/open-stream.js";
import type { Reporting } from "../core/define/state.js";
import { pendingWork } from "../core/call/pending.js";
import { WaitQueue } from "./wait-queue.js";

/** The slots of one key. */
export class Lane {
  active = 0;
  queue: WaitQueue | undefined = undefined;

  /** @param limit Each call brings it up to date, since it may come from the instance. */
  constructor(
    readonly slots: Slots,
    readonly key: unknown,
    public limit: number,
  ) {}

  /** The reactions that free a slot are made once for the lane, which saves a tenth of a call's time. */
  readonly onValue = (value: unknown): unknown => {
    this.slots.release(this);
    return value;
  };

  /** After the first item the stream keeps its slot, but `drain()` stops waiting. */
  get onStream(): (stream: unknown) => unknown {
    return (stream) => {
      (stream as OpenStream).onEnd(() => this.slots.free(this));
      this.slots.pending.end();
      return stream;
    };
  }

  readonly onError = (error: unknown): never => {
    this.slots.release(this);
    throw error;
  };
}

/** A limited number of slots for each key. A key takes memory only while it holds a slot. */
export class Slots implements Reporting {
  active = 0;
  queued = 0;
  /** Each slot that is held counts as running work. */
  readonly pending = pendingWork();
  readonly #lanes = new Map<unknown, Lane>();

  /** The lane of a key. Follow it with {@link Slots.take}, which a new lane always grants. */
  lane(key: unknown, limit: number): Lane {
    let lane = this.#lanes.get(key);
    if (!lane) this.#lanes.set(key, (lane = new Lane(this, key, limit)));
    lane.limit = limit;
    return lane;
  }

  /** Takes a slot if one is free. If the limit has been raised, those who wait come first. */
  take(lane: Lane): boolean {
    this.#admitWaiting(lane);
    if (lane.active >= lane.limit) return false;
    lane.active++;
    this.active++;
    this.pending.begin();
    return true;
  }

  /** Queues a call after {@link Slots.take} failed. It holds a slot once the promise resolves. */
  enqueue(lane: Lane, call: WaitingCall): Promise<void> {
    call.throwIfStopped();
    this.queued++;
    return (lane.queue ??= new WaitQueue(() => this.queued--)).add(call, undefined);
  }

  /** Frees the slot of a call that has ended. */
  release(lane: Lane): void {
    this.free(lane);
    this.pending.end();
  }

  /** Frees a slot, which goes straight to the next in line so that no newcomer can take it first. */
  free(lane: Lane): void {
    lane.active--;
    this.active--;
    this.#admitWaiting(lane);
    // The one lane of a decorator without a `key` is kept.
    if (lane.active === 0 && lane.key !== undefined) this.#lanes.delete(lane.key);
  }

  #admitWaiting(lane: Lane): void {
    while (lane.active < lane.limit && lane.queue?.first) {
      lane.active++;
      this.active++;
      this.queued--;
      this.pending.begin();
      lane.queue.admitFirst();
    }
  }

  report(): object {
    return { active: this.active, queued: this.queued };
  }
}
