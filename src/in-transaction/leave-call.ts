// Work that leaves the calling method's call: no lock or retry above waits for it, and no deadline ends it.
import type { Method } from "../core/base/types.js";
import { carry, context } from "../core/call/context.js";
import type { Frame } from "../core/call/frame.js";

/** Cuts a call off from the method that made it. */
export function leaveCaller(frame: Frame): void {
  for (const each of frame.sameCall()) if (each.isFirst) each.parent = undefined;
}

/** Runs work outside the running call. A decorator that calls on from there is still in its own member's. */
export function outsideCall<Result>(work: () => Result): Result {
  const { active, storage } = context;
  const own = active ?? storage?.getStore();
  const frame = own?.below(own.depth);
  if (frame && (!active || frame.deadline)) frame.offered = undefined;
  return carry(undefined, frame, work as Method, undefined, []) as Result;
}
