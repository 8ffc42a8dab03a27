import { now } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { watchPromise } from "../core/call/follow.js";
import { SharedRun } from "../core/call/shared-run.js";
import { Lru } from "./lru.js";
import { isPending, Result } from "./result.js";

function isExpired(result: Result): boolean {
  return result.expires !== undefined && result.expires <= now();
}

/**
 * A run whose method has not returned yet, so that it is not in the cache. If the method itself
 * deletes its key, the run is marked as dropped and is then not stored.
 */
interface Starting {
  readonly key: readonly unknown[];
  readonly outer: Starting | undefined;
  dropped: boolean;
}

/** The results of calls by key. It keeps no failure, and lets concurrent calls share one run. */
export class ResultCache {
  hits = 0;
  misses = 0;
  readonly entries: Lru<Result>;
  readonly #ttl: number | undefined;
  #starting: Starting | undefined = undefined;

  constructor(max: number, ttl?: number) {
    this.entries = new Lru(max);
    this.#ttl = ttl;
  }

  get size(): number {
    if (this.#ttl !== undefined) this.entries.removeWhere(isExpired, false);
    return this.entries.size;
  }

  /** Whether what a lookup in `entries` found is a hit, which is then counted. */
  isHit(result: Result | undefined): result is Result {
    if (result === undefined || isExpired(result)) return false;
    this.hits++;
    return true;
  }

  has(key: readonly unknown[]): boolean {
    const result = this.entries.peek(key);
    return result !== undefined && !isExpired(result);
  }

  delete(key: readonly unknown[]): boolean {
    this.#drop(
      (other) => other.length === key.length && other.every((p, i) => Object.is(p, key[i])),
    );
    const had = this.has(key);
    this.entries.delete(key);
    return had;
  }

  clear(): void {
    this.#drop(() => true);
    this.entries.clear();
    this.hits = this.misses = 0;
  }

  #drop(matches: (key: readonly unknown[]) => boolean): void {
    for (let run = this.#starting; run; run = run.outer) run.dropped ||= matches(run.key);
  }

  /** Makes the call after a miss, and keeps its result. */
  load(key: readonly unknown[], fn: Method, call: Call): unknown {
    this.misses++;
    // A call that is already aborted runs alone and unstored. The method decides what its signal means.
    if (call.aborted) return call.invoke(fn);

    const result = new Result();
    const forget = (): void => {
      if (this.entries.peek(key) === result) this.entries.delete(key);
    };
    const run = new SharedRun(forget);
    const starting: Starting = (this.#starting = { key, outer: this.#starting, dropped: false });
    try {
      result.value = run.start(fn, call);
    } finally {
      this.#starting = starting.outer;
    }

    const { value } = result;
    if (isPending(value, call)) {
      result.run = run;
      result.value = watchPromise(value, (failed) => {
        result.run = undefined;
        if (failed) forget();
        else this.#startTtl(result);
      });
    } else {
      this.#startTtl(result);
    }
    if (!starting.dropped) this.#keep(key, result);
    return result.run ? run.join(result.value as Promise<unknown>, call) : value;
  }

  #startTtl(result: Result): void {
    if (this.#ttl !== undefined) result.expires = now() + this.#ttl;
  }

  #keep(key: readonly unknown[], result: Result): void {
    // No timer frees expired entries, so each miss frees the oldest ones.
    if (this.#ttl !== undefined) this.entries.removeWhere(isExpired, true);
    this.entries.set(key, result);
  }
}
