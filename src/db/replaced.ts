import { WrapkitError } from "../core/base/errors.js";
import { withReasons } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import type { Frame } from "../core/call/frame.js";
import { warnOnce } from "../core/log/warnings.js";
import type { Relations } from "./callers.js";
import { TransactionError } from "./transaction-error.js";

/** The late work that has had a transaction rolled back. */
const refused = new WeakSet<Frame>();

/**
 * The error for a transaction of an attempt that `@retry` has replaced. Late work that awaits the
 * transaction fails with it. If that work goes on instead, nobody may have heard, so this warns.
 */
export function rolledBackAsReplaced(call: Call, frames: Relations): unknown {
  const because = "its caller had timed out, and @retry has gone on to another attempt";
  const { label } = call.member;
  // A `@retry` and a breaker judge a rollback by its cause, and pass over a cancellation.
  const cause = new WrapkitError("CANCELLED", label, "is no longer wanted");
  const error: object = new TransactionError("ROLLED_BACK", label, { cause, because });
  call.allowIgnoring();
  const warn = (): void =>
    warnOnce(
      call.member,
      `was rolled back, because ${because}. If that attempt does not redo this work, start it in outsideTransaction().`,
    );
  const late = [...frames.keys()].find((frame) => frame.extras?.givingUp)!;
  if (!late.isOpen || refused.has(late)) warn();
  else
    late
      .extended()
      .onLateEnd.push((end) => withReasons(end.error).some((each) => each === error) || warn());
  refused.add(late);
  return error;
}
