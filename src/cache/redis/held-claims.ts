import { Moment, Timer } from "../../core/base/time.js";
import { noop } from "../../core/base/values.js";
import { pendingWork } from "../../core/call/pending.js";
import type { Claim } from "../cache-store.js";
import type { RedisEntries } from "./entries.js";

/** A shorter lease, in milliseconds, could run out while the event loop is busy. */
const SHORTEST_LEASE = 10_000;

/**
 * For how many milliseconds at a time Redis keeps a claim and its tags. A claim's whole life is as
 * long as `ttl`, and a load that stores nothing would leave its tags for all of it.
 */
export function leaseOf({ lockTtl, life }: Claim): number {
  return Math.min(life, Math.max(2 * lockTtl, SHORTEST_LEASE));
}

/** The claims under which this process is loading. Each is renewed until it ends, so a slow load is still stored. */
export class HeldClaims {
  readonly #byToken = new Map<string, { readonly claim: Claim; readonly timer: Timer }>();

  constructor(readonly redis: RedisEntries) {}

  hold(key: string, claim: Claim): void {
    const { redis } = this;
    const since = new Moment();
    const work = pendingWork();
    const lease = leaseOf(claim);
    const plan = (): void =>
      void this.#byToken.set(claim.token, { claim, timer: new Timer(lease / 3, renew, true) });
    const renew = (): void => {
      const left = claim.life - since.elapsed();
      if (left <= 0 || work.isCancelled) this.end(claim.token);
      if (!this.#byToken.has(claim.token)) return;
      if (lease < claim.life && !redis.connection.isDown)
        redis.renew(key, claim.tags, Math.min(lease, left)).catch(noop);
      plan();
    };
    plan();
  }

  /** Stops renewing a claim, and gives it if it was held. */
  end(token: string): Claim | undefined {
    const held = this.#byToken.get(token);
    this.#byToken.delete(token);
    held?.timer.cancel();
    return held?.claim;
  }
}
