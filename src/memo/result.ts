import { followPromise, isPromise, isThenable, type OnEnd } from "../core/base/outcome.js";
import { isOneShot, objectsIn } from "../core/base/streams.js";
import type { Method } from "../core/base/types.js";
import { isGenerator, isPlainObject } from "../core/base/values.js";
import { currentCall, type Call } from "../core/call/call.js";
import type { SharedRun } from "../core/call/shared-run.js";
import type { Member } from "../core/types/member.js";
import { resultCarrier } from "../request-reply/carrier.js";
import type { Expiry } from "./expiries.js";

/** What a call gave, kept for later callers. */
export class Result {
  value: unknown = undefined;
  /** Set while the run goes on: until its promise settles, or for as long as it feeds a stream. */
  run: SharedRun | undefined = undefined;
  expiry: Expiry | undefined = undefined;

  /**
   * What a caller gets for a hit.
   *
   * @param again The wrapper, to make the call anew if another caller's abort ends the run.
   */
  give(member: Member, self: unknown, args: readonly unknown[], again: Method): unknown {
    const { run, value } = this;
    if (run === undefined) return value;
    const call = currentCall(member, self, args);
    if (!isPending(value, call)) return run.give(value, call);
    run.announce(call);
    return run.shield(run.join(value as Promise<unknown>, call), () => call.run(again));
  }

  /**
   * Takes what a run's method returned, and gives what its leader gets.
   *
   * @param onEnd Hears the outcome, at once or when it settles. What it throws fails the call.
   */
  adopt(returned: unknown, run: SharedRun, call: Call, onEnd: OnEnd): unknown {
    if (!isPending(returned, call)) {
      this.value = returned;
      if (run.feeds(returned)) this.run = run;
      onEnd(false, returned);
      return run.give(returned, call);
    }
    this.run = run;
    const outcome = (this.value = followPromise(returned, (failed, value) => {
      if (failed || !run.feeds(value)) this.run = undefined;
      onEnd(failed, value);
    }));
    return call.aborted && run.isAborted ? outcome : run.join(outcome, call);
  }
}

/** Whether to wait for a result. A getter's thenable, such as a Fastify app, is a value to keep as it is. */
export function isPending(value: unknown, call: Call): value is PromiseLike<unknown> {
  return call.member.kind === "getter" ? isPromise(value) : isThenable(value);
}

/** Whether a result is, or is a carrier or a plain object with, something that can be read only once. */
export function holdsOneShot(result: unknown): boolean {
  const carrier = resultCarrier(result);
  if (carrier) return holdsOneShot(carrier.contents);
  return (
    isOneShot(result) ||
    (isPlainObject(result) &&
      objectsIn(result).some((value) => isOneShot(value) && !isGenerator(value)))
  );
}
