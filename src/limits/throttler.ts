import { Moment } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { Pacer, type Pace } from "./pacer.js";

/** Lets a run start at most once in `wait`, for each key. */
export class Throttler extends Pacer {
  pace(key: unknown, fn: Method, call: Call, pace: Pace): unknown {
    const state = this.stateOf(key, pace);
    let held = this.held.get(key);
    if (!held && state.idle) {
      if (pace.leading) return this.lead(state, fn, call, pace);
      state.waitingSince = new Moment();
    }
    if (!pace.trailing) return state.leadingRun!.share(fn, call);

    const { left } = state;
    const isDue = held !== undefined && !(left > 0);
    if (!held) {
      held = this.hold(key, fn, () => (this.stateOf(key, pace).waitingSince = new Moment()));
      held.runIn(Math.max(left, 0));
    }
    const promise = held.add(call);
    // The run is made here when it is due, because a caller that never yields would block the timer.
    if (isDue) held.flush();
    return promise;
  }
}
