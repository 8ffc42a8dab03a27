import { deferred, isThenable } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";

/** A run at the start of a wait. Without a trailing run, the callers during the wait settle with it. */
export class LeadingRun {
  readonly #outcome = deferred();
  readonly #run: SharedRun;
  #isRunning = true;
  #hasStreams = false;

  /** @param onAbandoned Hears that every caller aborted the run, so that there is nothing to share. */
  constructor(onAbandoned: () => void) {
    this.#run = new SharedRun(() => {
      if (this.#isRunning || this.#hasStreams) onAbandoned();
    });
    this.#outcome.promise.then(
      (value) => {
        this.#isRunning = false;
        this.#hasStreams = this.#run.feeds(value);
      },
      () => (this.#isRunning = false),
    );
  }

  /** Makes the run, and returns or throws what the leading caller gets. */
  start(fn: Method, call: Call): unknown {
    const { promise, resolve, reject } = this.#outcome;
    let result: unknown;
    try {
      result = this.#run.start(fn, call);
    } catch (error) {
      this.#isRunning = false;
      reject(error);
      throw error;
    }
    resolve(isThenable(result) ? call.pending.count(Promise.resolve(result)) : result);
    // The leader gets a promise of its own, so that a failure which it ignores is reported.
    if (isThenable(result)) return this.#run.join(promise.then(), call);
    this.#isRunning = false;
    return this.#run.give(result, call);
  }

  /** The promise for a later caller. Later callers often ignore theirs, so no failure is reported for it. */
  share(fn: Method, call: Call): Promise<unknown> {
    if (this.#isRunning) this.#run.announce(call);
    const promise = this.#run.shield(this.#run.join(this.#outcome.promise, call), () =>
      call.run(fn),
    );
    promise.then(undefined, noop);
    return promise;
  }
}
