import { IdleMap, type Idling } from "../keys/idle-map.js";
import type { PerCall } from "../core/base/options.js";
import { Moment } from "../core/base/time.js";
import type { Method, Scope } from "../core/base/types.js";
import { currentCall, type Call } from "../core/call/call.js";
import { keyFrom } from "../keys/keys.js";
import type { Switchable } from "../core/types/decorator.js";
import type { Member } from "../core/types/member.js";
import { currentTransaction } from "../in-transaction/current.js";
import { countResult } from "../core/call/unwatched.js";
import { HeldCall, ignorable } from "./held-call.js";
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

  abstract pace(key: unknown, fn: Method, call: Call, pace: Pace): unknown;

  protected stateOf(key: unknown, { wait }: Pace): PacedKey {
    const state = this.keys.get(key) ?? this.keys.keep(key, new PacedKey(wait));
    state.lifetime = wait;
    return state;
  }

  /** Runs a call now, at the start of a wait. */
  protected lead(state: PacedKey, fn: Method, call: Call, { trailing }: Pace): unknown {
    state.waitingSince = state.lastRun = new Moment();
    if (trailing) return countResult(call.runUnchecked(fn), call.member.async);
    const endWait = (): void => {
      if (state.leadingRun === run) state.waitingSince = undefined;
    };
    const run: LeadingRun = (state.leadingRun = new LeadingRun(endWait));
    // A run that was rolled back has done nothing that later callers could settle with.
    currentTransaction()?.onEnd((committed) => committed || endWait());
    return run.start(fn, call);
  }

  /** Starts holding the calls of a key. `onRun` hears that their run is about to start. */
  protected hold(key: unknown, fn: Method, onRun: () => void): HeldCall {
    const held = new HeldCall(fn, (ran) => {
      this.held.delete(key);
      if (ran) onRun();
    });
    this.held.set(key, held);
    return held;
  }

  /** Also ends each wait, as lodash does, so that the next call leads a new one. */
  cancel(): void {
    for (const held of [...this.held.values()]) held.cancel();
    this.keys = new IdleMap();
  }

  flush(): void {
    for (const held of [...this.held.values()]) held.flush();
  }
}

/** A pace with neither edge would never run its method. */
export function edgeConflict({
  leading,
  trailing,
}: Pick<Pace, "leading" | "trailing">): string | undefined {
  return leading || trailing ? undefined : "leading and trailing cannot both be false";
}

export interface PacingOptions<This, Args extends unknown[]> extends Switchable {
  /** Paces each key on its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Default: `"instance"`. */
  scope?: Scope | undefined;
}

/**
 * What `debounce.of(…)` and `throttle.of(…)` return.
 *
 * @example
 * const saveNow = (controls: PacingControls) => controls.pending && controls.flush();
 */
export interface PacingControls {
  /** Whether any call is being held back. */
  readonly pending: boolean;
  /** Rejects the held calls with `CancelledError`, and ends the wait. */
  cancel(): void;
  /** Runs the held calls now. */
  flush(): void;
}

/** Hands a method's calls to a pacer. */
export function paced(
  fn: Method,
  { key, scope }: { readonly key?: Method; readonly scope?: Scope },
  member: Member<PacingControls>,
  create: () => Pacer,
  paceOf: PerCall<Pace>,
): Method {
  const pacerOf = member.state(create, scope);
  member.controls((self) => ({
    get pending(): boolean {
      return pacerOf(self).held.size > 0;
    },
    cancel: () => pacerOf(self).cancel(),
    flush: () => pacerOf(self).flush(),
  }));
  return function (...args) {
    const call = currentCall(member, this, args);
    if (call.aborted) return ignorable(Promise.reject(call.reason), call);
    return pacerOf(this).pace(key && keyFrom(key, this, args), fn, call, paceOf(this));
  };
}
