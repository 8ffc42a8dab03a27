import { IdleMap, type Idling } from "../core/base/idle-map.js";
import { resettables } from "../core/base/test-mode.js";
import { Moment } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { HeldCall } from "./held-call.js";
import { LeadingRun } from "./leading-run.js";

/** The options of `@debounce` and `@throttle`, with the values that they have for one call. */
export interface Pace {
  readonly wait: number;
  readonly maxWait: number;
  readonly leading: boolean;
  readonly trailing: boolean;
}

/** What a pacer remembers of one key between runs. */
export class PacedKey implements Idling {
  /** When the current wait began. */
  waitingSince: Moment | undefined;
  lastRun: Moment | undefined;
  /** The run that callers share, where there is no trailing one. */
  leadingRun: LeadingRun | undefined;

  /** @param lifetime The length of the current wait. */
  constructor(public lifetime: number) {}

  /** Milliseconds until the current wait ends. */
  get left(): number {
    return this.lifetime - (this.waitingSince?.elapsed() ?? Infinity);
  }

  get idle(): boolean {
    return !(this.left > 0);
  }
}

/** Decides when calls run, and holds back the others by key. */
export abstract class Pacer {
  readonly held = new Map<unknown, HeldCall>();
  protected keys = new IdleMap<PacedKey>();
  #hasHeld = false;

  abstract pace(key: unknown, fn: Method, call: Call, pace: Pace): unknown;

  protected stateOf(key: unknown, { wait }: Pace): PacedKey {
    const state = this.keys.get(key) ?? this.keys.keep(key, new PacedKey(wait));
    state.lifetime = wait;
    return state;
  }

  /** Runs a call now, at the start of a wait. */
  protected lead(state: PacedKey, fn: Method, call: Call, { trailing }: Pace): unknown {
    state.waitingSince = state.lastRun = new Moment();
    if (trailing) return call.invoke(fn);
    const run: LeadingRun = (state.leadingRun = new LeadingRun(() => {
      if (state.leadingRun === run) state.waitingSince = undefined;
    }));
    return run.start(fn, call);
  }

  /** Starts holding the calls of a key. `onRun` hears that their run is about to start. */
  protected hold(key: unknown, fn: Method, onRun: () => void): HeldCall {
    if (!this.#hasHeld) resettables.add(this);
    this.#hasHeld = true;
    const held = new HeldCall(fn, (ran) => {
      this.held.delete(key);
      if (ran) onRun();
    });
    this.held.set(key, held);
    return held;
  }

  cancel(): void {
    for (const held of [...this.held.values()]) held.cancel();
  }

  flush(): void {
    for (const held of [...this.held.values()]) held.flush();
  }

  onResetAll(): void {
    this.cancel();
  }
}
