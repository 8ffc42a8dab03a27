import { Timer } from "../core/base/time.js";
import { pendingWork, Wait } from "../core/work/pending.js";
import type { CacheStore } from "./cache-store.js";
import type { StoreHealth } from "./store-health.js";

/** The most tags and keys that wait to be sent again. */
const MAX_PENDING = 10_000;
/** The most that are sent at once. */
const BATCH = 500;
/** The milliseconds before a removal is first sent again. They double, up to the longest. */
const FIRST_WAIT = 100;
const LONGEST_WAIT = 2000;

/** Names, each with a number that changes when it is added again, so that a resend clears only what it sent. */
type Pending = Map<string, number>;

/** The invalidations and deletions that a store has not confirmed. They are sent again until it does. */
export class PendingRemovals {
  readonly #tags: Pending = new Map();
  readonly #keys: Pending = new Map();
  #added = 0;
  #wait = FIRST_WAIT;
  readonly #work = pendingWork();
  /** Set from when a resend is planned until it has ended. */
  #planned: Wait | undefined;

  constructor(
    readonly store: CacheStore,
    readonly health: StoreHealth,
  ) {}

  get size(): number {
    return this.#tags.size + this.#keys.size;
  }

  get isFull(): boolean {
    return this.size >= MAX_PENDING;
  }

  covers(key: string, tags: readonly string[]): boolean {
    return this.size > 0 && (this.#keys.has(key) || tags.some((tag) => this.#tags.has(tag)));
  }

  add(kind: "tag" | "key", name: string): void {
    (kind === "tag" ? this.#tags : this.#keys).set(name, this.#added++);
    this.#plan();
  }

  #plan(): void {
    if (this.#planned || this.#work.isCancelled) return;
    const resendIn = (ms: number): Timer => new Timer(ms, resend, true);
    const resend = (): void => {
      timer = undefined;
      void this.#resend();
    };
    const cancel = (): void => {
      timer?.cancel();
      this.#tags.clear();
      this.#keys.clear();
    };
    // At shutdown the waits stop growing, so that a store which comes back is found in time.
    const hurry = (): void => {
      if (!timer || this.#wait === FIRST_WAIT) return;
      timer.cancel();
      timer = resendIn((this.#wait = FIRST_WAIT));
    };
    let timer: Timer | undefined = resendIn(this.#wait);
    this.#planned = this.#work.add(new Wait(cancel, hurry));
  }

  async #resend(): Promise<void> {
    const { store } = this;
    try {
      while (this.size > 0) {
        await this.#sendBatch(this.#tags, (tags) => store.invalidate(tags));
        await this.#sendBatch(this.#keys, (keys) =>
          Promise.all(keys.map((key) => store.delete(key))),
        );
      }
      this.#wait = FIRST_WAIT;
    } catch {
      this.#wait = Math.min(this.#wait * 2, LONGEST_WAIT);
    }
    this.#work.remove(this.#planned!);
    this.#planned = undefined;
    if (this.size > 0) this.#plan();
  }

  async #sendBatch(pending: Pending, send: (names: string[]) => Promise<unknown>): Promise<void> {
    // A silent store gets one name at a time, so that little piles up in its client.
    const batch = [...pending].slice(0, this.health.isSilent ? 1 : BATCH);
    if (batch.length === 0) return;
    await this.health.insist(LONGEST_WAIT, () => send(batch.map(([name]) => name)), true);
    for (const [name, number] of batch) if (pending.get(name) === number) pending.delete(name);
  }
}
