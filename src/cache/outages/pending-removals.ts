import type { CacheStore } from "../cache-store.js";
import { Outbox } from "./outbox.js";
import type { StoreHealth } from "./store-health.js";

/** The invalidations and deletions that a store has not confirmed. They are sent again until it does. */
export class PendingRemovals {
  readonly #outbox: Outbox;

  constructor(
    readonly store: CacheStore,
    readonly health: StoreHealth,
  ) {
    this.#outbox = new Outbox(health, true);
  }

  get isFull(): boolean {
    return this.#outbox.isFull;
  }

  covers(key: string, tags: readonly string[]): boolean {
    const outbox = this.#outbox;
    return (
      outbox.size > 0 && (outbox.has(`key ${key}`) || tags.some((tag) => outbox.has(`tag ${tag}`)))
    );
  }

  add(kind: "tag" | "key", name: string): void {
    const { store } = this;
    const id = `${kind} ${name}`;
    this.#outbox.add(id, () => (kind === "tag" ? store.invalidate([name]) : store.delete(name)));
    // One hung shard makes the whole store count as silent, and this removal may be for another.
    if (this.health.isSilent) this.#outbox.sendNow(id);
  }
}
