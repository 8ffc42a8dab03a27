import { getOrCreate } from "../core/base/collections.js";
import { hasCode } from "../core/base/errors.js";
import { Moment, Timer } from "../core/base/time.js";
import { noop } from "../core/base/values.js";
import { renewable } from "../core/call/pending.js";
import type { Lease } from "./lease.js";
import type { LockStore } from "./lock-store.js";

/** How long the first in line pauses between its requests, at least and at most, in milliseconds. */
const POLL = [10, 40] as const;

/** A process that has handed a lock from call to call for this long lets other processes have a turn. */
const LONGEST_STREAK = 250;

interface Place {
  /** Wakes the next waiter. `failure` is the store's error for the previous waiter. */
  wake(failure?: { cause: unknown }): void;
}

/** The calls of this process that want one lock, in order. Only the first asks the store, or holds the lock. */
class Line {
  readonly places = new Set<Place>();
  streak = new Moment();
}

const lines = /* @__PURE__ */ renewable(() => new WeakMap<LockStore, Map<string, Line>>());

/** Waits until a call is first in its line, and tells whether that happened in time. */
function untilFirst({ store, call }: Lease, place: Place, wait: number): Promise<boolean> {
  return call.wait<boolean>((resolve) => {
    const timer = new Timer(wait, () => {
      place.wake = noop;
      resolve(false);
    });
    place.wake = (failure): void => {
      timer.cancel();
      place.wake = noop;
      resolve(failure ? Promise.reject(store.refuse(call.member, failure.cause)) : true);
    };
    return () => {
      timer.cancel();
      place.wake = noop;
    };
  });
}

/**
 * Takes a lock, waiting for up to `wait` milliseconds. It gives the function to call once the lock has
 * been freed, or `undefined` if others kept the lock.
 */
export async function waitForLock(lease: Lease, wait: number): Promise<(() => void) | undefined> {
  if (wait === 0) return (await lease.take()) ? undefined : noop;
  const { store, bid, call } = lease;
  const start = new Moment();
  const byKey = getOrCreate(lines(), store, () => new Map<string, Line>());
  const line = getOrCreate(byKey, bid.key, () => new Line());
  const place: Place = { wake: noop };
  const first = (): Place | undefined => line.places.values().next().value;
  const leave = (): void => {
    const wasFirst = first() === place;
    if (!line.places.delete(place)) return;
    if (line.places.size === 0) byKey.delete(bid.key);
    else if (wasFirst) first()!.wake();
  };
  const pause = (ms: number): Promise<void> =>
    call.sleep(Math.min(ms, Math.max(wait - start.elapsed(), 0)));

  let isHeld = false;
  try {
    if (line.places.add(place).size > 1) {
      if (!(await untilFirst(lease, place, wait))) return undefined;
      if (line.streak.elapsed() > LONGEST_STREAK) {
        await pause(POLL[1]);
        line.streak = new Moment();
      }
    }
    while (await lease.take()) {
      if (start.elapsed() >= wait) return undefined;
      await pause(POLL[0] + Math.random() * (POLL[1] - POLL[0]));
      line.streak = new Moment();
    }
    isHeld = true;
    return leave;
  } catch (error) {
    // The others would each wait out the store's timeout in turn.
    if (hasCode(error, "LOCK_STORE_FAILED"))
      for (const other of line.places) other.wake(error as { cause: unknown });
    throw error;
  } finally {
    if (!isHeld) leave();
  }
}
