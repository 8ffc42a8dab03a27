import { deferred } from "../core/base/deferred.js";
import { IdleMap } from "../core/base/idle-map.js";
import { isThenable } from "../core/base/outcome.js";
import { now } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import { HeldCall } from "./held-call.js";
import type { Pacer } from "./pacer.js";

interface Lane {
  /** When the next run may start. */
  opens: number;
  /** Without a trailing run: gives a later caller the outcome of the leading one. */
  share?: ((call: Call) => unknown) | undefined;
}

/** Lets a run start at most once in `wait`, for each key. */
export class Throttler implements Pacer {
  readonly held = new Map<unknown, HeldCall>();
  readonly #lanes: IdleMap<Lane>;

  constructor(
    readonly wait: number,
    readonly trailing: boolean,
  ) {
    this.#lanes = new IdleMap<Lane>(
      () => ({ opens: -Infinity }),
      ({ opens }) => opens <= now(),
      wait,
    );
  }

  pace(key: unknown, fn: Method, call: Call): unknown {
    const lane = this.#lanes.get(key);
    const early = lane.opens - now();
    let held = this.held.get(key);
    if (!held && early <= 0) {
      lane.opens = now() + this.wait;
      return this.trailing ? call.invoke(fn) : lead(lane, fn, call);
    }
    if (!this.trailing) return lane.share?.(call);

    if (!held) {
      held = new HeldCall(fn, (ran) => {
        this.held.delete(key);
        if (ran) this.#lanes.get(key).opens = now() + this.wait;
      });
      this.held.set(key, held);
    }
    return held.add(call, Infinity, early);
  }
}

/** Makes the run that every caller in the coming wait settles with. */
function lead(lane: Lane, fn: Method, call: Call): unknown {
  let running = true;
  // A failure is reported as unhandled only for the leading caller. Later ones often ignore their promises.
  const share = (lane.share = (later: Call): unknown => {
    const promise = run.join(outcome, later);
    promise.then(undefined, noop);
    return promise;
  });
  const run = new SharedRun(() => {
    // Everyone aborted the run, so there is nothing for the next caller to share.
    if (running && lane.share === share) lane.opens = -Infinity;
  });
  const { promise: outcome, resolve, reject } = deferred();
  const ended = (): void => void (running = false);
  outcome.then(ended, ended);

  let result: unknown;
  try {
    result = run.start(fn, call);
  } catch (error) {
    ended();
    reject(error);
    throw error;
  }
  resolve(result);
  if (isThenable(result)) return run.join(outcome.then(), call);
  ended();
  return result;
}
