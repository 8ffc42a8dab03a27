import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import type { Keep } from "../keys/keep.js";
import type { Afterlife } from "../stores/entry-format.js";
import { nextToken } from "../stores/tokens.js";
import type { Claim } from "./cache-store.js";
import type { Say } from "./outages/store-health.js";
import type { StoreLink } from "./store-link.js";

/** The options of `@cached`, with the values that they have for one call. Times are in milliseconds. */
export interface CachePolicy {
  readonly ttl: number;
  readonly stale: number;
  readonly staleIfError: number;
  readonly backoff: number;
  readonly lockTtl: number;
  readonly storeTimeout: number;
  readonly keep: Keep | undefined;
}

/** One call to a cached method, as the store's machinery sees it. */
export interface Lookup {
  readonly key: string;
  readonly tags: readonly string[];
  readonly policy: CachePolicy;
  readonly fn: Method;
  readonly call: Call;
  /** The key that the arguments give by now, since a caller may change them. It never throws. */
  currentKey(): string | undefined;
  /** Throws for a value that cannot be stored. */
  encode(value: unknown, afterlife: Afterlife | undefined): string;
  onUnstorable(error: unknown): void;
  decode(entry: string): unknown;
  onLookup(hit: boolean): void;
  onError(error: unknown): void;
  readonly say: Say;
}

export function claimFor({ tags, policy }: Lookup): Claim {
  const { ttl, stale, lockTtl } = policy;
  return { token: nextToken(), tags, lockTtl, life: lockTtl + Math.max(ttl + stale, lockTtl) };
}

/** Whether a call can run the method for others: it has not aborted, and its arguments still give the key. */
export function canLead(lookup: Lookup): boolean {
  return !lookup.call.aborted && lookup.currentKey() === lookup.key;
}

/** The value in an entry, or `undefined` if it cannot be read. */
export function open(lookup: Lookup, entry: string): { value: unknown } | undefined {
  try {
    return { value: lookup.decode(entry) };
  } catch (error) {
    lookup.onError(error);
    return undefined;
  }
}

/** Counts a failure of the store, and logs it if it is news. */
export function storeFailed({ health }: StoreLink, lookup: Lookup, error: unknown): void {
  lookup.onError(error);
  health.failed(error, lookup.say);
}
