import { getOrCreate } from "../core/base/collections.js";
import { deferred } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import { StoreTimeout } from "../shared/store-timeout.js";
import { CacheLoad, type Lock } from "./cache-load.js";
import type { Claim, Reading } from "./cache-store.js";
import { afterlifeOf } from "./entry-format.js";
import { open, storeFailed, type Lookup } from "./lookup.js";
import type { StoreLink } from "./store-link.js";
import { areSameTags } from "./tags.js";
import { nextToken } from "./tokens.js";

/** What a read of the store came to. */
type Answer =
  /** The entry is fresh, or stale and being refreshed. `load` is the refresh, if this process runs it. */
  | { readonly kind: "serve"; readonly entry: string; readonly load: CacheLoad | undefined }
  /** This process is loading the key. */
  | { readonly kind: "join"; readonly load: CacheLoad }
  /** Another process is loading the key. */
  | { readonly kind: "wait" }
  /** The caller who read for the others can no longer run the method for them. */
  | { readonly kind: "ask again" }
  /** The same, but the store cannot be asked again. */
  | { readonly kind: "run alone" };

/** How often to ask whether another process has finished loading, in milliseconds. */
const POLL = 20;

/** Whether an entry that is no longer fresh may be served without waiting for a load. */
function isServable(entry: string): boolean {
  const afterlife = afterlifeOf(entry);
  return !afterlife?.staleIfError || Date.now() < afterlife.expires - afterlife.staleIfError;
}

function canLead(lookup: Lookup): boolean {
  return !lookup.call.aborted && lookup.currentKey() === lookup.key;
}

function claimFor({ tags, policy }: Lookup): Claim {
  const { ttl, stale, lockTtl } = policy;
  return { token: nextToken(), tags, lockTtl, life: lockTtl + Math.max(ttl + stale, lockTtl) };
}

/**
 * Answers one method's calls from one store, loading each key once. Even a load in this process is
 * joined only when the store says that it holds the lock, since it may have been invalidated.
 */
export class ReadThrough {
  /** Reads that have not been sent yet, which later callers may therefore share. */
  readonly #gathering = new Map<string, { tags: readonly string[]; answer: Promise<Answer> }>();
  readonly #deletions = new Map<string, Promise<boolean>>();
  readonly #loadsByToken = new Map<string, CacheLoad>();
  readonly #pauses = new Map<string, (call: Call) => Promise<void>>();

  constructor(readonly link: StoreLink) {}

  async get(lookup: Lookup): Promise<unknown> {
    const { call } = lookup;
    let missed = false;
    let hasDeleted = false;
    for (;;) {
      call.throwIfStopped();
      let answer = await call.raceAbort(this.#ask(lookup));
      if (answer.kind === "serve") {
        const opened = open(lookup, answer.entry);
        if (opened && !missed) lookup.onLookup(true);
        if (opened) return opened.value;
        // A call deletes only once, since another process may keep writing what this one cannot read.
        if (answer.load) answer = { kind: "join", load: answer.load };
        else if (!hasDeleted && (await call.raceAbort(this.#delete(lookup))))
          answer = { kind: "ask again" };
        else answer = { kind: "run alone" };
        hasDeleted = true;
      }
      if (!missed) lookup.onLookup(false);
      missed = true;
      if (answer.kind === "join") {
        const result = await answer.load.resultFor(lookup);
        if (result) return result.value;
      } else if (answer.kind === "wait") {
        await this.#pause(lookup);
      } else if (answer.kind === "run alone" || !canLead(lookup)) {
        return call.run(lookup.fn);
      }
    }
  }

  #ask(lookup: Lookup): Promise<Answer> {
    const { key, tags } = lookup;
    const gathered = this.#gathering.get(key);
    if (gathered && areSameTags(gathered.tags, tags)) return gathered.answer;
    const answer = Promise.resolve().then(() => {
      this.#gathering.delete(key);
      return this.#read(lookup);
    });
    this.#gathering.set(key, { tags, answer });
    return answer;
  }

  /** Deletes an entry that cannot be served, once for all who met it, and tells whether that worked. */
  #delete(lookup: Lookup): Promise<boolean> {
    const { link } = this;
    const { key, policy } = lookup;
    return getOrCreate(this.#deletions, key, () =>
      link.health
        .ask(policy.storeTimeout, () => link.store.delete(key))
        .then(
          () => true,
          (error: unknown) => {
            storeFailed(link, lookup, error);
            return false;
          },
        )
        .finally(() => this.#deletions.delete(key)),
    );
  }

  async #read(lookup: Lookup): Promise<Answer> {
    const { store, health, pending } = this.link;
    const { key, tags, policy } = lookup;
    if (health.isSilent) this.#probe(lookup);
    if (pending.covers(key, tags)) {
      lookup.onError(
        new Error("The cache is not used until an invalidation has reached its store"),
      );
      return this.#withoutStore(lookup);
    }

    const claim = claimFor(lookup);
    let reading: Reading;
    try {
      reading = await health.ask(policy.storeTimeout, () => store.read(key, claim));
    } catch (error) {
      storeFailed(this.link, lookup, error);
      // A store that wakes up later would give this read the lock, with nobody to use it.
      if (error instanceof StoreTimeout) this.link.release(key, claim.token);
      return this.#withoutStore(lookup);
    }
    health.worked(lookup.say);

    const { entry, lock } = reading;
    let load = lock && this.#loadsByToken.get(lock.token);
    const isOurs = lock?.token === claim.token;
    if (isOurs && canLead(lookup))
      load = this.#load(lookup, { token: claim.token, oldEntry: entry });
    else if (isOurs) this.link.release(key, claim.token);
    else if (lock) this.link.releaseIfLeftOver(key, lock.token);

    if (entry !== undefined && (!lock || isServable(entry))) return { kind: "serve", entry, load };
    if (load) return { kind: "join", load };
    return { kind: isOurs ? "ask again" : "wait" };
  }

  #withoutStore(lookup: Lookup): Answer {
    return canLead(lookup)
      ? { kind: "join", load: new CacheLoad(this.link, lookup, undefined, noop) }
      : { kind: "run alone" };
  }

  #load(lookup: Lookup, lock: Lock): CacheLoad {
    const load = new CacheLoad(this.link, lookup, lock, () =>
      this.#loadsByToken.delete(lock.token),
    );
    this.#loadsByToken.set(lock.token, load);
    return load;
  }

  /** Reads in the background, to learn whether a silent store is back. */
  #probe(lookup: Lookup): void {
    const claim = claimFor(lookup);
    this.link.health.probe(async () => {
      const { lock } = await this.link.store.read(lookup.key, claim);
      if (lock?.token === claim.token) this.link.release(lookup.key, claim.token);
    });
  }

  /** All who wait for a key wake together, and so share their next read. */
  #pause({ key, call }: Lookup): Promise<void> {
    const join = getOrCreate(this.#pauses, key, () => {
      const { promise: over, resolve: wake } = deferred<void>();
      const end = (): void => {
        timer.cancel();
        this.#pauses.delete(key);
        wake();
      };
      const timer = new Timer(POLL, end);
      const run = new SharedRun(end);
      return (waiter: Call) => run.join(over, waiter);
    });
    return join(call);
  }
}
