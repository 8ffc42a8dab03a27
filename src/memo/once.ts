import type { Method, Scope } from "../core/base/types.js";
import { currentCall, type Call } from "../core/call/call.js";
import { watchPromise } from "../core/call/follow.js";
import { SharedRun } from "../core/call/shared-run.js";
import type { Member } from "../core/define/member.js";
import { isPending, Result } from "./result.js";

/**
 * What `once.of(…)` and `cachedProperty.of(…)` return.
 *
 * @example
 * const resetAll = (all: ResetControls[]) => all.forEach((one) => one.reset());
 */
export interface ResetControls {
  /** Forgets the result, so that the next call runs again. */
  reset(): void;
}

class Reentry extends Result {
  constructor(readonly outer: Result) {
    super();
  }

  override give(): unknown {
    return Promise.resolve().then(() => this.outer.value);
  }
}

class Once {
  kept: Result | undefined;
  /** Changes on a reset, so that a run from before it is not kept. */
  #era = 0;

  reset(): void {
    this.kept = undefined;
    this.#era++;
  }

  run(fn: Method, call: Call): unknown {
    const era = this.#era;
    const result = new Result();
    const forget = (): void => {
      if (this.kept === result) this.kept = undefined;
    };
    const keep = (): void => {
      if (era === this.#era) this.kept ??= result;
    };
    const run = new SharedRun(forget);
    const { aborted } = call;

    // An async method that is entered again before its first await is given its own promise.
    if (call.member.async) this.kept = new Reentry(result);
    try {
      // A call that is already aborted keeps its own signal. The method decides what that means.
      result.value = aborted ? call.invoke(fn) : run.start(fn, call);
    } finally {
      if (this.kept instanceof Reentry) this.kept = undefined;
    }
    keep();
    if (!isPending(result.value, call)) return result.value;

    result.run = run;
    const outcome = (result.value = watchPromise(result.value, (failed) => {
      result.run = undefined;
      // A run that its callers gave up on may still succeed. It is kept, or its effects would repeat.
      if (failed) forget();
      else keep();
    }));
    return aborted ? outcome : run.join(outcome, call);
  }
}

/** Keeps the first result that is not a failure, whatever the arguments. */
export function withOnce(
  fn: Method,
  { scope }: { readonly scope?: Scope },
  member: Member<ResetControls>,
): Method {
  const onceOf = member.state(() => new Once(), scope);
  member.controls((self) => ({ reset: () => onceOf(self).reset() }));
  return function (...args) {
    const once = onceOf(this);
    return once.kept
      ? once.kept.give(member, this, args)
      : once.run(fn, currentCall(member, this, args));
  };
}
