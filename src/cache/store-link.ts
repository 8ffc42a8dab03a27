import { getOrCreate } from "../core/base/collections.js";
import { promiseOf } from "../core/base/outcome.js";
import { labelOf, type MemberRecord } from "../core/define/records.js";
import { log } from "../core/log/loggers.js";
import { pendingWork, renewable } from "../core/work/pending.js";
import type { CacheStore } from "./cache-store.js";
import { nearEntries, type KeptEntry } from "./kept-entries.js";
import { PendingRemovals } from "./pending-removals.js";
import { StoreHealth, type Say } from "./store-health.js";
import { nameTag } from "./tags.js";

const MAX_UNRELEASED = 10_000;

/** What this process knows of one store. Every decorator that uses the store shares it. */
export class StoreLink {
  readonly health = new StoreHealth();
  readonly pending: PendingRemovals;
  /** Finds a fresh entry at once, if the store keeps entries in this process. */
  readonly near: ((key: string) => KeptEntry | undefined) | undefined;
  /** The first member that used each `@cached` name here, or `undefined` once a clash is reported. */
  readonly #names = new Map<string, WeakRef<MemberRecord> | undefined>();
  /** The tokens of the locks whose release failed. */
  readonly #unreleased = new Set<string>();
  #hasOverflowed = false;

  constructor(readonly store: CacheStore) {
    this.pending = new PendingRemovals(store, this.health);
    this.near = nearEntries.get(store);
  }

  /** Notes that a member caches under a name, and warns once if another does too. */
  register(name: string, member: MemberRecord, say: Say): void {
    if (!this.#names.has(name)) {
      this.#names.set(name, new WeakRef(member));
      if (this.#hasOverflowed) this.pending.add("tag", nameTag(name));
    }
    const first = this.#names.get(name)?.deref();
    if (!first || first === member) return;
    this.#names.set(name, undefined);
    say(
      "warn",
      `has the same @cached name as ${labelOf(first)}, "${name}", so each gets the other's results. Give each its own.`,
    );
  }

  /** Frees a lock. Nobody waits for that: if it fails, the lock runs out by itself. */
  release(key: string, token: string): void {
    this.#unreleased.delete(token);
    this.health.send(() =>
      promiseOf(() => this.store.release(key, token)).catch(() => {
        if (this.#unreleased.size === MAX_UNRELEASED) this.#unreleased.clear();
        this.#unreleased.add(token);
      }),
    );
  }

  /** Frees a lock that an outage kept this process from freeing, so that nobody waits for it any longer. */
  releaseIfLeftOver(key: string, token: string): void {
    if (this.#unreleased.has(token)) this.release(key, token);
  }

  /** Invalidates tags. If that fails it rejects, and they are sent again later. */
  invalidate(tags: readonly string[], timeout: number): Promise<void> {
    return this.#remove("tag", tags, timeout, () => this.store.invalidate(tags));
  }

  /** Deletes an entry. If that fails it rejects, and is sent again later. */
  delete(key: string, timeout: number): Promise<void> {
    return this.#remove("key", [key], timeout, () => this.store.delete(key));
  }

  async #remove(
    kind: "tag" | "key",
    names: readonly string[],
    timeout: number,
    request: () => Promise<void>,
  ): Promise<void> {
    try {
      await pendingWork().count(this.health.ask(timeout, request));
    } catch (error) {
      if (!this.pending.isFull) for (const name of names) this.pending.add(kind, name);
      else this.#overflow();
      throw error;
    }
  }

  /** With no room to note what to remove, everything that this process caches in the store has to go. */
  #overflow(): void {
    for (const name of this.#names.keys()) this.pending.add("tag", nameTag(name));
    if (this.#hasOverflowed) return;
    this.#hasOverflowed = true;
    log(undefined, undefined, "error", () => ({
      message:
        "Too many cache invalidations are waiting for their store. Each @cached name that this process uses will be cleared; others may serve old entries until they expire.",
    }));
  }
}

const links = /* @__PURE__ */ renewable(() => new WeakMap<CacheStore, StoreLink>());

export function linkTo(store: CacheStore): StoreLink {
  return getOrCreate(links(), store, () => new StoreLink(store));
}
