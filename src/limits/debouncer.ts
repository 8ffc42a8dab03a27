import { IdleMap } from "../core/base/idle-map.js";
import { Moment } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { Pacer, type Pace } from "./pacer.js";

/** Holds each key's calls until none has come for `wait`, or `maxWait` is over. */
export class Debouncer extends Pacer {
  pace(key: unknown, fn: Method, call: Call, pace: Pace): unknown {
    const { wait, maxWait, leading, trailing } = pace;
    // Only a leading run needs anything remembered between runs.
    const state = leading ? this.stateOf(key, pace) : undefined;
    let held = this.held.get(key);
    if (state) {
      const isOverdue = (state.lastRun?.elapsed() ?? Infinity) >= maxWait;
      if (!held && (state.idle || isOverdue)) return this.lead(state, fn, call, pace);
      state.waitingSince = new Moment();
      if (!trailing) return state.leadingRun!.share(fn, call);
    }

    held ??= this.hold(key, fn, () => state && (state.lastRun = new Moment()));
    const promise = held.add(call);
    const left = maxWait - (state?.lastRun ?? held.since).elapsed();
    // The run is made here when it is due, because a caller that never yields would block the timer.
    if (left <= 0) held.flush();
    else held.runIn(Math.min(wait, left));
    return promise;
  }

  /** Also ends each burst, as lodash does, so that the next call leads a new one. */
  override cancel(): void {
    super.cancel();
    this.keys = new IdleMap();
  }
}
