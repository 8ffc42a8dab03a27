import { promiseOf } from "../../core/base/outcome.js";
import { noop } from "../../core/base/values.js";
import { NotSent } from "../../stores/unsupported-clients.js";
import type { CacheStore, Claim, Reading } from "../cache-store.js";
import { Outbox } from "./outbox.js";
import { isRefusal, type StoreHealth } from "./store-health.js";

/** Whether a read that failed may have taken the lock all the same, as when only its reply was lost. */
export function mayHaveLocked(error: unknown): boolean {
  return !(error instanceof NotSent) && !isRefusal(error);
}

/** Frees locks. Nobody waits for that, and a release that fails is sent again until its lock has run out. */
export class LockReleases {
  readonly #outbox: Outbox;

  constructor(
    readonly store: CacheStore,
    health: StoreHealth,
  ) {
    this.#outbox = new Outbox(health, false);
  }

  release(key: string, { token, lockTtl }: Claim): void {
    const request = (): Promise<void> => this.store.release(key, token);
    if (!this.#outbox.isFull) this.#outbox.add(token, request, lockTtl);
    if (this.#outbox.has(token)) this.#outbox.sendNow(token);
    else promiseOf(request).catch(noop);
  }

  /** Frees any lock that a read takes, when no load will follow the read. */
  releaseAfter(key: string, claim: Claim, reading: Promise<Reading>): void {
    reading.then(
      (answer) => answer?.lock?.token === claim.token && this.release(key, claim),
      (error: unknown) => mayHaveLocked(error) && this.release(key, claim),
    );
  }

  /** Frees a lock that an outage kept this process from freeing, without waiting for the next round. */
  releaseIfLeftOver(token: string): void {
    this.#outbox.sendNow(token);
  }
}
