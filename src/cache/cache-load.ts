import { deferred, promiseOf, settled, unwrapOutcome, type Outcome } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";
import { noop } from "../core/base/values.js";
import { SharedRun } from "../core/call/shared-run.js";
import { isCallersFault } from "../failures/worth-retrying.js";
import { LONGEST_TIME } from "../stores/store-timeout.js";
import { afterlifeOf } from "../stores/entry-format.js";
import type { Claim } from "./cache-store.js";
import { hashOfTags } from "./hash.js";
import { claimFor, open, storeFailed, type Lookup } from "./lookup.js";
import type { Patience } from "./patience.js";
import type { StoreLink } from "./store-link.js";

/** How later callers come to join a load. One that is made while the store is out of use has none. */
interface Listing {
  /** The claim under which the load holds the lock. Without one, its result is not stored. */
  readonly claim?: Claim;
  /** Hears that the load is over or abandoned, and can be joined no longer. */
  onEnd(): void;
}

/** How a load ended: with the method's result, or with the old entry standing in for a failure. */
type Ending =
  | { readonly kind: "loaded"; readonly value: unknown; readonly entry: string | undefined }
  | { readonly kind: "failed over"; readonly entry: string; readonly error: unknown };

/** One run of a cached method, which other callers in this process can wait for. */
export class CacheLoad {
  /** Resolves once the result is stored. The ending is behind a function, so that `SharedRun` links no stream in it. */
  readonly outcome: Promise<() => Ending>;
  readonly #run = new SharedRun(() => this.#abandon());
  /** Resolves when the load has run for `lockTtl`, after which others stop waiting for it. */
  readonly #lapsed = deferred<undefined>();
  readonly #timer: Timer;
  readonly #keyAtStart: string | undefined;
  #isAbandoned = false;
  /** What became of the load's write, if it made one. The store refuses a claim that has ended. */
  #written: "stored" | "refused" | "failed" | undefined;

  /** @param oldEntry The entry that the load is to replace, if there is one. */
  constructor(
    readonly link: StoreLink,
    readonly leader: Lookup,
    readonly oldEntry: string | undefined,
    readonly listing?: Listing,
  ) {
    this.#timer = new Timer(leader.policy.lockTtl, () => this.#lapsed.resolve(undefined));
    const running = settled(promiseOf(() => this.#run.start(leader.fn, leader.call)));
    // This is read after the start, because the method may change its own arguments before it waits.
    this.#keyAtStart = leader.currentKey();
    const finished = leader.call.pending.count(running.then((outcome) => this.#finish(outcome)));
    this.outcome = finished.then((ending) => () => ending);
    // Each caller has a promise of its own to report a failure.
    this.outcome.then(undefined, noop);
  }

  /**
   * Waits for the load. It gives `undefined` to a caller who should ask the store again.
   *
   * @param patience Bounds the wait. A caller who has none stays to the end, as the leader does.
   */
  async resultFor(lookup: Lookup, patience?: Patience): Promise<{ value: unknown } | undefined> {
    if (this.#isAbandoned) return undefined;
    const { call } = lookup;
    const isLeader = lookup === this.leader;
    if (!isLeader) this.#run.announce(call);
    const joined = this.#run.join(
      isLeader || !patience
        ? this.outcome
        : Promise.race([this.outcome, this.#lapsed.promise, patience.over]),
      call,
      false,
    );
    const ending = (await (isLeader ? joined : this.#run.shield(joined, () => undefined)))?.();
    if (!ending) return undefined;
    if (isLeader && ending.kind === "loaded")
      return { value: this.#run.handOver(ending.value, call) };

    // Everyone else gets a copy, or a run of their own where no copy can be made.
    const copy = ending.entry === undefined ? undefined : open(lookup, ending.entry);
    if (!copy && ending.kind === "failed over") throw ending.error;
    return copy ?? { value: await call.run(lookup.fn) };
  }

  async #finish({ failed, value }: Outcome): Promise<Ending> {
    this.#timer.cancel();
    if (this.#isAbandoned)
      return { kind: "loaded", value: unwrapOutcome({ failed, value }), entry: undefined };
    try {
      if (!failed) return { kind: "loaded", value, entry: await this.#store(value) };
      const entry = await this.#backOff(value);
      if (entry === undefined) throw value;
      return { kind: "failed over", entry, error: value };
    } finally {
      if (this.#written === "stored") this.listing?.onEnd();
      else this.#release();
    }
  }

  /** Stores a result, or else removes what it has outdated. Gives its entry, if it can have one. */
  async #store(value: unknown): Promise<string | undefined> {
    const { stale, staleIfError } = this.leader.policy;
    let isOutdating = true;
    try {
      const { entry, ttl } = this.#encode(value);
      if (entry === undefined || ttl <= 0) return entry;
      await this.#write(entry, ttl, stale + staleIfError);
      // A refusal means that another load or an invalidation has already dealt with the old entry.
      isOutdating = this.#written === "failed";
      return entry;
    } finally {
      if (isOutdating) await this.#removeOutdated();
    }
  }

  #encode(value: unknown): { entry: string | undefined; ttl: number } {
    const { leader } = this;
    const { keep, stale, staleIfError } = leader.policy;
    const wanted = keep
      ? keep(leader.policy.ttl, leader.call.self, value, leader.call.args)
      : leader.policy.ttl;
    const ttl = Math.min(wanted, LONGEST_TIME);
    if (leader.currentKey() !== this.#keyAtStart) {
      leader.onError(new Error("The result is not cached: an argument changed during the call"));
      return { entry: undefined, ttl };
    }
    const after = stale + staleIfError;
    try {
      // A result that is not kept is encoded all the same, to give copies to those who wait.
      const afterlife =
        after > 0
          ? { expires: Date.now() + ttl + after, staleIfError, tagsHash: hashOfTags(leader.tags) }
          : undefined;
      return { entry: leader.encode(value, afterlife), ttl };
    } catch (error) {
      if (ttl > 0) leader.onUnstorable(error);
      return { entry: undefined, ttl };
    }
  }

  /**
   * After a failure, stores the old entry again as fresh for `backoff`, and returns it. That spares
   * the whole fleet a new load, and the store refuses the write if the entry has been invalidated.
   */
  async #backOff(error: unknown): Promise<string | undefined> {
    const { leader } = this;
    const entry = this.oldEntry;
    if (entry === undefined) return undefined;
    // Callers are given the old entry, so only an event can tell of the failure.
    leader.onError(error);
    const afterlife = afterlifeOf(entry);
    // The write stamps the entry with this call's tags. If they differed from the entry's own,
    // invalidating those would no longer remove it.
    if (afterlife?.tagsHash !== hashOfTags(leader.tags)) return undefined;
    const { backoff, stale, staleIfError } = leader.policy;
    const left = Math.min(afterlife.expires - Date.now(), stale + staleIfError);
    // The error is judged apart from the leader, whose abort says nothing of a shared run.
    const isCallers = isCallersFault(error, { args: [], aborted: false, reason: undefined });
    const usable = isCallers ? left - afterlife.staleIfError : left;
    if (usable <= 0) return undefined;
    const ttl = Math.min(backoff, usable);
    await this.#write(entry, ttl, left - ttl);
    return this.#written === "stored" ? entry : this.#readEntry();
  }

  /**
   * The entry that the store has now. A load that has no lock, or has lost it to another load's
   * write, can learn only by a read that the entry has not been invalidated.
   */
  async #readEntry(): Promise<string | undefined> {
    const { link, leader } = this;
    if (link.pending.covers(leader.key, leader.tags)) return undefined;
    const claim = claimFor(leader);
    try {
      const reading = await link.read(leader.key, claim, leader.policy.storeTimeout);
      if (reading.lock?.token === claim.token) link.locks.release(leader.key, claim);
      return reading.entry;
    } catch (error) {
      storeFailed(link, leader, error);
      return undefined;
    }
  }

  async #write(entry: string, ttl: number, stale: number): Promise<void> {
    const { link, leader } = this;
    const claim = this.listing?.claim;
    // The store has yet to hear of a pending invalidation, and would take a load from before it.
    if (!claim || link.pending.covers(leader.key, leader.tags)) return;
    try {
      const isStored = await link.health.ask(leader.policy.storeTimeout, () =>
        link.store.write(leader.key, claim.token, entry, { ttl, stale }),
      );
      this.#written = isStored ? "stored" : "refused";
    } catch (error) {
      this.#written = "failed";
      storeFailed(link, leader, error);
    }
  }

  /**
   * Deletes the key after a result that is not stored. That removes the old entry, and ends the
   * claim of any earlier load, which could otherwise still store its older result.
   */
  async #removeOutdated(): Promise<void> {
    const { link, leader } = this;
    const { key, policy } = leader;
    try {
      // Only the deletion of a known entry is sent again, so that an outage does not queue every key.
      if (this.oldEntry !== undefined) await link.delete(key, policy.storeTimeout);
      // A load without the lock leaves the holder's claim alone, or the lock would keep nobody waiting.
      else if (this.listing?.claim && !link.health.isSilent)
        await link.health.ask(policy.storeTimeout, () => link.store.delete(key));
    } catch (error) {
      storeFailed(link, leader, error);
    }
  }

  #abandon(): void {
    this.#isAbandoned = true;
    this.#timer.cancel();
    this.#release();
  }

  #release(): void {
    const { link, leader, listing } = this;
    listing?.onEnd();
    if (listing?.claim) link.locks.release(leader.key, listing.claim);
  }
}
