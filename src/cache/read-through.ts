import type { CacheStore, Reading } from "./cache-store.js";
import type { Caller } from "../core/call/call.js";
import { deferred } from "../core/base/deferred.js";
import { promiseOf } from "../core/base/outcome.js";
import { SharedRun } from "../core/call/shared-run.js";
import { askStore, StoreTimeout } from "../core/call/store-timeout.js";
import { Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import { CacheLoad } from "./cache-load.js";
import { race, resume } from "../core/call/waits.js";

/** Times are in milliseconds. */
export interface CachePolicy {
  readonly ttl: number;
  readonly stale: number;
  readonly lockTtl: number;
  readonly storeTimeout: number;
}

/** One call to a cached method. */
export interface CacheCall {
  readonly key: string;
  readonly tags: readonly string[];
  readonly fn: Method;
  readonly caller: Caller;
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
  readonly #pauses = new Map<string, (caller: Caller) => Promise<void>>();

  constructor(
    readonly store: CacheStore,
    readonly policy: CachePolicy,
  ) {}

  async get(call: CacheCall): Promise<unknown> {
    const { caller } = call;
    let missed = false;
    let unreadable: string | undefined;
    for (;;) {
      caller.throwIfAborted();
      const { entry, load, instead } = await race(caller, this.#ask(call, unreadable));
      if (entry !== undefined && entry !== unreadable) {
        const opened = open(call, entry);
        if (!opened) {
          unreadable = entry;
          continue;
        }
        if (!missed) call.onLookup(true);
        return opened.value;
      }
      if (!missed) call.onLookup(false);
      missed = true;
      if (instead === "run alone" || (instead && !canLead(call))) return resume(caller, call.fn);
      if (instead) continue;
      const loaded = load ? await load.join(caller) : await this.#pause(call);
      if (!loaded) continue;
      if (load?.leader === caller) return loaded.value;
      // Everyone else gets a copy, or a run of their own where no copy can be made.
      const copy = loaded.entry !== undefined && open(call, loaded.entry);
      return copy ? copy.value : resume(caller, call.fn);
    }
  }

  #ask(call: CacheCall, unreadable: string | undefined): Promise<Answer> {
    const batch = unreadable === undefined ? call.key : `${call.key}!`;
    let answer = this.#gathering.get(batch);
    if (!answer) {
      answer = Promise.resolve().then(() => {
        this.#gathering.delete(batch);
        return this.#read(call, unreadable);
      });
      this.#gathering.set(batch, answer);
    }
    return answer;
  }

  async #read(call: CacheCall, unreadable: string | undefined): Promise<Answer> {
    const { ttl, stale, lockTtl, storeTimeout } = this.policy;
    const token = nextToken();
    const life = lockTtl + Math.max(ttl + stale, lockTtl);
    const claim = { token, tags: call.tags, lockTtl, life, unreadable };
    let reading: Reading;
    try {
      reading = await askStore(storeTimeout, () => this.store.read(call.key, claim));
    } catch (error) {
      call.onError(error);
      // A store that wakes up later would give this read the lock, with nobody to use it.
      if (error instanceof StoreTimeout) this.#release(call, token);
      return canLead(call) ? { load: this.#load(call, undefined) } : { instead: "run alone" };
    }

    const { entry, lock } = reading;
    if (lock?.token !== token) return { entry, load: lock && this.#loadsByToken.get(lock.token) };
    if (!canLead(call)) {
      this.#release(call, token);
      return { entry, instead: "ask again" };
    }
    const load = this.#load(call, token);
    // Nobody waits for the refresh of a stale entry, so only an event can tell of its failure.
    if (entry !== undefined) load.outcome.catch((error: unknown) => call.onError(error));
    return { entry, load };
  }

  /** @param token The claim under which to store the result. Without one it is only shared. */
  #load(call: CacheCall, token: string | undefined): CacheLoad {
    const { lockTtl, storeTimeout } = this.policy;
    const giveUp = (): void => {
      if (token === undefined) return;
      this.#loadsByToken.delete(token);
      this.#release(call, token);
    };
    const finish = async (value: unknown): Promise<string | undefined> => {
      const isIntact = call.currentKey() === started;
      if (!isIntact)
        call.onError(new Error("The result is not cached: an argument changed during the call"));
      const entry = isIntact ? call.encode(value) : undefined;
      if (token === undefined || entry === undefined) {
        giveUp();
        return entry;
      }
      await askStore(storeTimeout, () =>
        this.store.write(call.key, token, entry, this.policy),
      ).catch((error: unknown) => {
        call.onError(error);
        giveUp();
      });
      this.#loadsByToken.delete(token);
      return entry;
    };
    const load = new CacheLoad(call.fn, call.caller, lockTtl, finish, giveUp);
    // What the method does to its arguments before it first waits is its own affair.
    const started = call.currentKey();
    if (token !== undefined) this.#loadsByToken.set(token, load);
    return load;
  }

  /** Nobody waits for this: if it fails, the lock runs out by itself. */
  #release({ key }: CacheCall, token: string): void {
    promiseOf(() => this.store.release(key, token), undefined, []).catch(noop);
  }

  /** All who wait for a key wake together, and so share their next read. */
  #pause({ key, caller }: CacheCall): Promise<void> {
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
    return join(caller);
  }
}

function open(call: CacheCall, entry: string): { value: unknown } | undefined {
  try {
    return { value: call.decode(entry) };
  } catch (error) {
    call.onError(error);
    return undefined;
  }
}

function canLead(call: CacheCall): boolean {
  return !call.caller.aborted && call.currentKey() === call.key;
}
