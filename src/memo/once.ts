import type { Method, Scope } from "../core/base/types.js";
import { isGenerator } from "../core/base/values.js";
import { currentCall, type Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import type { Member } from "../core/types/member.js";
import { warnOnce } from "../core/log/warnings.js";
import { holdsOneShot, Result } from "./result.js";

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

/** Stands for a result while its method has not returned yet, in case the method is entered again. */
class Reentry extends Result {
  constructor(readonly outer: Result) {
    super();
  }

  override give(member: Member): unknown {
    // An async method is given its own promise. A sync one has no result to give, and must not run twice.
    if (member.async) return Promise.resolve().then(() => this.outer.value);
    throw new TypeError(
      `${member.label} runs only once, and was entered again before it had returned`,
    );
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

    const reentry = (this.kept = new Reentry(result));
    let returned: unknown;
    try {
      // A call that is already aborted keeps its own signal. The method decides what that means.
      returned = call.aborted ? run.startAborted(fn, call) : run.start(fn, call);
    } finally {
      if (this.kept === reentry) this.kept = undefined;
    }
    keep();
    return result.adopt(returned, run, call, (failed, outcome) => {
      if (failed) return forget();
      // A run that its callers gave up on may still succeed. It is kept, or its effects would repeat.
      keep();
      if (holdsOneShot(outcome) && !isGenerator(outcome)) {
        warnOnce(
          call.member,
          "gives every caller the same Response or stream, which can be read only once. Return the data, as from response.json().",
        );
      }
    });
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
  return function runOnce(...args) {
    const once = onceOf(this);
    return once.kept
      ? once.kept.give(member, this, args, runOnce)
      : once.run(fn, currentCall(member, this, args));
  };
}
