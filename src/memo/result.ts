import { isPromise, isThenable } from "../core/base/outcome.js";
import { currentCall, type Call } from "../core/call/call.js";
import type { SharedRun } from "../core/call/shared-run.js";
import type { Member } from "../core/define/member.js";

/** What a call gave, kept for later callers. */
export class Result {
  value: unknown = undefined;
  /** Set while `value` is a promise that has not settled. */
  run: SharedRun | undefined = undefined;
  expires: number | undefined = undefined;

  /** What a caller gets for a hit. */
  give(member: Member, self: unknown, args: readonly unknown[]): unknown {
    if (this.run === undefined) return this.value;
    return this.run.join(this.value as Promise<unknown>, currentCall(member, self, args));
  }
}

/** Whether to wait for a result. A getter's thenable, such as a Fastify app, is a value to keep as it is. */
export function isPending(value: unknown, call: Call): value is PromiseLike<unknown> {
  return call.member.kind === "getter" ? isPromise(value) : isThenable(value);
}
