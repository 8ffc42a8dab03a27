import { getOrCreate } from "../core/base/collections.js";
import { promiseOf } from "../core/base/outcome.js";
import { labelOf, type MemberRecord } from "../core/define/records.js";
import { log } from "../core/log/loggers.js";
import { pendingWork, renewable } from "../core/call/pending.js";
import { whenCommitted } from "../in-transaction/current.js";
import { StoreTimeout } from "../stores/store-timeout.js";
import type { CacheStore, Claim, Reading } from "./cache-store.js";
import { nearEntries, type KeptEntry } from "./memory/kept-entries.js";
import { LockReleases, mayHaveLocked } from "./outages/lock-releases.js";
import { PendingRemovals } from "./outages/pending-removals.js";
import { StoreHealth, type Say } from "./outages/store-health.js";
import { nameTag } from "./tags.js";

/** What this process knows of one store. Every decorator that uses the store shares it. */
export class StoreLink {
  readonly health = new StoreHealth();
  readonly pending: PendingRemovals;
  readonly locks: LockReleases;
  /** Finds a fresh entry at once, if the store keeps entries in this process. */
  readonly near: ((key: string) => KeptEntry | undefined) | undefined;
  /** The first member that used each `@cached` name here, or `undefined` once a clash is reported. */
  readonly #names = new Map<string, WeakRef<MemberRecord> | undefined>();
  #hasOverflowed = false;

  constructor(readonly store: CacheStore) {
    this.pending = new PendingRemovals(store, this.health);
    this.locks = new LockReleases(store, this.health);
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

  /** Reads a key. A read that fails leaves no lock behind. */
  read(key: string, claim: Claim, timeout: number): Promise<Reading> {
    return this.health.ask(
      timeout,
      () => this.store.read(key, claim),
      (error, reading) => {
        if (mayHaveLocked(error)) this.locks.release(key, claim);
        // A read can take several requests, so the release above may overtake the one that locks.
        if (error instanceof StoreTimeout) this.locks.releaseAfter(key, claim, reading);
      },
    );
  }

  /** Reads in the background, to learn whether a silent store is back. */
  probe(key: string, claim: Claim): void {
    this.health.probe(() => {
      const reading = promiseOf(() => this.store.read(key, claim)) as Promise<Reading>;
      this.locks.releaseAfter(key, claim, reading);
      return reading;
    });
  }

  /** Invalidates tags. If that fails it rejects, and they are sent again later. */
  invalidate(tags: readonly string[], timeout: number): Promise<void> {
    return whenCommitted(() =>
      this.#remove("tag", tags, timeout, () => this.store.invalidate(tags)),
    );
  }

  /** Deletes an entry. If that fails it rejects, and is sent again later. */
  delete(key: string, timeout: number): Promise<void> {
    return whenCommitted(() => this.#remove("key", [key], timeout, () => this.store.delete(key)));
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
