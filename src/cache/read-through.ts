import { getOrCreate } from "../core/base/collections.js";
import { deferred } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import { afterlifeOf } from "../stores/entry-format.js";
import { CacheLoad } from "./cache-load.js";
import type { Claim, Reading } from "./cache-store.js";
import { LateLoads } from "./late-loads.js";
import { canLead, claimFor, open, storeFailed, type Lookup } from "./lookup.js";
import { Patience } from "./patience.js";
import type { StoreLink } from "./store-link.js";
import { areSameTags } from "./tags.js";

/** What a read of the store came to, for all the callers who shared it. */
interface Answer {
  /** The entry, even if it may only stand in for a failed load. */
  readonly entry?: string | undefined;
  /** Whether the entry is fresh, or stale and being refreshed. */
  readonly isServable?: boolean;
  /** The load of this key in this process. */
  readonly load?: CacheLoad | undefined;
  /** The token of a load that cannot be joined: another process's, or one with other tags. */
  readonly holder?: string | undefined;
  /** Whether the store cannot be asked again. */
  readonly isLast?: boolean;
}

/** How often to ask whether another process has finished loading, in milliseconds. */
const POLL = 20;

/** Whether an entry that is no longer fresh may be served without waiting for a load. */
function isServable(entry: string): boolean {
  const afterlife = afterlifeOf(entry);
  return !afterlife?.staleIfError || Date.now() < afterlife.expires - afterlife.staleIfError;
}

/** Whether a call that missed has waited long enough for the loads of others. */
function stopsWaiting(lookup: Lookup, { load, holder }: Answer, patience: Patience): boolean {
  if (load?.leader === lookup) return false;
  return patience.isOver || (holder !== undefined && !patience.waitsFor(holder));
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
  readonly #lateLoads: LateLoads;

  constructor(readonly link: StoreLink) {
    this.#lateLoads = new LateLoads(link);
  }

  async get(lookup: Lookup): Promise<unknown> {
    const { call } = lookup;
    const countAtCall = this.#lateLoads.count;
    let missed = false;
    let hasDeleted = false;
    let patience: Patience | undefined;
    call.pending.begin();
    try {
      for (;;) {
        call.throwIfStopped();
        const answer = await call.raceAbort(this.#ask(lookup));
        const opened = answer.isServable ? open(lookup, answer.entry!) : undefined;
        if (!missed) lookup.onLookup(opened !== undefined);
        if (opened) return opened.value;
        missed = true;

        if (answer.isServable && !answer.load) {
          // A call deletes only once, since another process may keep writing what this one cannot read.
          if (hasDeleted || !(await call.raceAbort(this.#delete(lookup)))) break;
          hasDeleted = true;
          continue;
        }
        patience ??= new Patience(lookup.policy.lockTtl);
        const isLate = stopsWaiting(lookup, answer, patience);
        const load = isLate
          ? this.#lateLoads.loadFor(lookup, countAtCall, answer.entry)
          : answer.load;
        if (load) {
          const result = await load.resultFor(lookup, isLate ? undefined : patience);
          if (result) return result.value;
        } else if (isLate || answer.isLast) break;
        else if (answer.holder !== undefined) await this.#pause(lookup, patience);
        else if (!canLead(lookup)) break;
      }
    } finally {
      patience?.end();
      call.pending.end();
    }
    return call.run(lookup.fn);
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
    const { link } = this;
    const { key, tags, policy } = lookup;
    const claim = claimFor(lookup);
    if (link.health.isSilent) link.probe(key, claimFor(lookup));
    if (link.pending.covers(key, tags)) {
      lookup.onError(
        new Error("The cache is not used until an invalidation has reached its store"),
      );
      return { load: this.#loadWithoutStore(lookup), isLast: true };
    }

    let reading: Reading;
    try {
      reading = await link.read(key, claim, policy.storeTimeout);
    } catch (error) {
      storeFailed(link, lookup, error);
      return { load: this.#loadWithoutStore(lookup), isLast: true };
    }
    link.health.worked(lookup.say);

    const { entry, lock } = reading;
    if (!lock) return { entry, isServable: entry !== undefined, isLast: true };
    let load = this.#loadsByToken.get(lock.token);
    if (load && !areSameTags(load.leader.tags, tags)) load = undefined;
    let holder: string | undefined;
    if (lock.token === claim.token) {
      if (canLead(lookup)) load = this.#load(lookup, claim, entry);
      else link.locks.release(key, claim);
    } else if (!load) {
      holder = lock.token;
      link.locks.releaseIfLeftOver(holder);
    }
    return { entry, isServable: entry !== undefined && isServable(entry), load, holder };
  }

  #loadWithoutStore(lookup: Lookup): CacheLoad | undefined {
    return canLead(lookup) ? new CacheLoad(this.link, lookup, undefined) : undefined;
  }

  #load(lookup: Lookup, claim: Claim, oldEntry: string | undefined): CacheLoad {
    const onEnd = (): void => void this.#loadsByToken.delete(claim.token);
    const load = new CacheLoad(this.link, lookup, oldEntry, { claim, onEnd });
    this.#loadsByToken.set(claim.token, load);
    return load;
  }

  /** All who wait for a key wake together, and so share their next read. */
  #pause({ key, call }: Lookup, patience: Patience): Promise<void> {
    const join = getOrCreate(this.#pauses, key, () => {
      const { promise: over, resolve: wake } = deferred<void>();
      const end = (): void => {
        timer.cancel();
        this.#pauses.delete(key);
        wake();
      };
      const timer = new Timer(POLL, end);
      const run = new SharedRun(end);
      return (waiter: Call) => run.join(over, waiter, false);
    });
    return Promise.race([join(call), patience.over]);
  }
}
