import { callerOf } from "../core/call/call.js";
import type { Caller } from "../core/call/call.js";
import type { Member } from "../core/define/member.js";
import { isPromise, isThenable } from "../core/base/outcome.js";
import type { SharedRun } from "../core/call/shared-run.js";

/** What a call gave, kept for later callers. */
export class Result {
  value: unknown = undefined;
  /** Set while `value` is a promise that has not settled. */
  run: SharedRun | undefined = undefined;
  expires: number | undefined = undefined;

  /** What a caller gets for a hit. */
  give(member: Member, self: unknown, args: readonly unknown[]): unknown {
    if (this.run === undefined) return this.value;
    return this.run.join(this.value as Promise<unknown>, callerOf(member, self, args));
  }
}

/** What a getter gives is kept as it is, even an object with a `then`, such as a Fastify app. */
export function isPending(value: unknown, caller: Caller): value is PromiseLike<unknown> {
  return caller.member.kind === "getter" ? isPromise(value) : isThenable(value);
}
