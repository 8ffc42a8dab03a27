import { deferred } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";

/** A call waits for this many loads: one whose process may have died, and the one that takes over. */
const MOST_LOADS = 2;

/** Bounds one call's wait for the loads of others, which may each store nothing. */
export class Patience {
  isOver = false;
  /** Resolves once the call has waited for twice `lockTtl`. */
  readonly over: Promise<undefined>;
  readonly #timer: Timer;
  readonly #holders = new Set<string>();

  constructor(lockTtl: number) {
    const { promise, resolve } = deferred<undefined>();
    this.over = promise;
    this.#timer = new Timer(MOST_LOADS * lockTtl, () => {
      this.isOver = true;
      resolve(undefined);
    });
  }

  /** Notes the token of a load that the call cannot join, and tells whether that load is still worth the wait. */
  waitsFor(holder: string): boolean {
    return this.#holders.add(holder).size <= MOST_LOADS;
  }

  end(): void {
    this.#timer.cancel();
  }
}
