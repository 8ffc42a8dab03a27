import { deferred } from "../core/base/deferred.js";
import { promiseOf } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import { askStore, StoreTimeout } from "../core/call/store-timeout.js";
import { CacheLoad } from "./cache-load.js";
import type { CacheStore, Reading } from "./cache-store.js";

/** Times are in milliseconds. */
export interface CachePolicy {
  readonly ttl: number;
  readonly stale: number;
  readonly lockTtl: number;
  readonly storeTimeout: number;
}

/** One call to a cached method. */
export interface Lookup {
  readonly key: string;
  readonly tags: readonly string[];
  readonly fn: Method;
  readonly call: Call;
  /** The key that the arguments give by now, since a caller may change them. It never throws. */
  currentKey(): string | undefined;
  /** Gives `undefined` for a value that cannot be stored. */
  encode(value: unknown): string | undefined;
  decode(entry: string): unknown;
  onLookup(hit: boolean): void;
  onError(error: unknown): void;
}

/** What to do. If it says nothing, another process has the lock. */
interface Answer {
  readonly entry?: string | undefined;
  readonly load?: CacheLoad | undefined;
  /** The caller who asked can no longer run the method for the others. */
  readonly instead?: "ask again" | "run alone";
}

/** How often to ask whether another process has finished loading, in milliseconds. */
const POLL = 20;

let processId: string | undefined;
let claims = 0;

function nextToken(): string {
  processId ??= crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36);
  return `${processId}-${(claims++).toString(36)}`;
}

/**
 * Answers calls from one store, loading each key once. Even a load in this process is joined only
 * on the store's word, because only the store knows whether it has been invalidated.
 */
export class ReadThrough {
  /** Reads that have not been sent yet, which later callers may therefore share. */
  readonly #gathering = new Map<string, Promise<Answer>>();
  readonly #loadsByToken = new Map<string, CacheLoad>();
  readonly #pauses = new Map<string, (call: Call) => Promise<void>>();

  constructor(
    readonly store: CacheStore,
    readonly policy: CachePolicy,
  ) {}

  async get(lookup: Lookup): Promise<unknown> {
    const { call } = lookup;
    let missed = false;
    let unreadable: string | undefined;
    for (;;) {
      call.throwIfAborted();
      const { entry, load, instead } = await call.race(this.#ask(lookup, unreadable));
      if (entry !== undefined && entry !== unreadable) {
        const opened = open(lookup, entry);
        if (!opened) {
          unreadable = entry;
          continue;
        }
        if (!missed) lookup.onLookup(true);
        return opened.value;
      }
      if (!missed) lookup.onLookup(false);
      missed = true;
      if (instead === "run alone" || (instead && !canLead(lookup))) return call.run(lookup.fn);
      if (instead) continue;
      const loaded = load ? await load.join(call) : await this.#pause(lookup);
      if (!loaded) continue;
      if (load?.leader === call) return loaded.value;
      // Everyone else gets a copy, or a run of their own where no copy can be made.
      const copy = loaded.entry !== undefined && open(lookup, loaded.entry);
      return copy ? copy.value : call.run(lookup.fn);
    }
  }

  #ask(lookup: Lookup, unreadable: string | undefined): Promise<Answer> {
    const batch = unreadable === undefined ? lookup.key : `${lookup.key}!`;
    let answer = this.#gathering.get(batch);
    if (!answer) {
      answer = Promise.resolve().then(() => {
        this.#gathering.delete(batch);
        return this.#read(lookup, unreadable);
      });
      this.#gathering.set(batch, answer);
    }
    return answer;
  }

  async #read(lookup: Lookup, unreadable: string | undefined): Promise<Answer> {
    const { ttl, stale, lockTtl, storeTimeout } = this.policy;
    const token = nextToken();
    const life = lockTtl + Math.max(ttl + stale, lockTtl);
    const claim = { token, tags: lookup.tags, lockTtl, life, unreadable };
    let reading: Reading;
    try {
      reading = await askStore(storeTimeout, () => this.store.read(lookup.key, claim));
    } catch (error) {
      lookup.onError(error);
      // A store that wakes up later would give this read the lock, with nobody to use it.
      if (error instanceof StoreTimeout) this.#release(lookup, token);
      return canLead(lookup) ? { load: this.#load(lookup, undefined) } : { instead: "run alone" };
    }

    const { entry, lock } = reading;
    if (lock?.token !== token) return { entry, load: lock && this.#loadsByToken.get(lock.token) };
    if (!canLead(lookup)) {
      this.#release(lookup, token);
      return { entry, instead: "ask again" };
    }
    const load = this.#load(lookup, token);
    // Nobody waits for the refresh of a stale entry, so only an event can tell of its failure.
    if (entry !== undefined) load.outcome.catch((error: unknown) => lookup.onError(error));
    return { entry, load };
  }

  /** @param token The claim under which to store the result. Without one it is only shared. */
  #load(lookup: Lookup, token: string | undefined): CacheLoad {
    const { lockTtl, storeTimeout } = this.policy;
    const giveUp = (): void => {
      if (token === undefined) return;
      this.#loadsByToken.delete(token);
      this.#release(lookup, token);
    };
    const finish = async (value: unknown): Promise<string | undefined> => {
      const isIntact = lookup.currentKey() === started;
      if (!isIntact)
        lookup.onError(new Error("The result is not cached: an argument changed during the call"));
      const entry = isIntact ? lookup.encode(value) : undefined;
      if (token === undefined || entry === undefined) {
        giveUp();
        return entry;
      }
      await askStore(storeTimeout, () =>
        this.store.write(lookup.key, token, entry, this.policy),
      ).catch((error: unknown) => {
        lookup.onError(error);
        giveUp();
      });
      this.#loadsByToken.delete(token);
      return entry;
    };
    const load = new CacheLoad(lookup.fn, lookup.call, lockTtl, finish, giveUp);
    // What the method does to its arguments before it first waits is its own affair.
    const started = lookup.currentKey();
    if (token !== undefined) this.#loadsByToken.set(token, load);
    return load;
  }

  /** Nobody waits for this: if it fails, the lock runs out by itself. */
  #release({ key }: Lookup, token: string): void {
    promiseOf(() => this.store.release(key, token)).catch(noop);
  }

  /** All who wait for a key wake together, and so share their next read. */
  #pause({ key, call }: Lookup): Promise<void> {
    let join = this.#pauses.get(key);
    if (!join) {
      const { promise: over, resolve: wake } = deferred<void>();
      const end = (): void => {
        timer.cancel();
        this.#pauses.delete(key);
        wake();
      };
      const timer = new Timer(POLL, end);
      const run = new SharedRun(end);
      this.#pauses.set(key, (join = (waiter) => run.join(over, waiter)));
    }
    return join(call);
  }
}

function open(lookup: Lookup, entry: string): { value: unknown } | undefined {
  try {
    return { value: lookup.decode(entry) };
  } catch (error) {
    lookup.onError(error);
    return undefined;
  }
}

function canLead(lookup: Lookup): boolean {
  return !lookup.call.aborted && lookup.currentKey() === lookup.key;
}
