import {
  defineDecorator,
  keyFrom,
  option,
  streamable,
  warnOnce,
  type ArgsAt,
  type Callbacks,
  type Checked,
  type Controlled,
  type Decorator,
  type FromInstance,
  type Member,
  type Method,
  type Scope,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { QueueFullError } from "../../src/failures/decorator-errors.js";
import { refusal } from "../../src/events/events.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { followPromise, promiseOf } from "../../src/core/base/outcome.js";
import type { NeedsArgument } from "../../src/core/types/mistakes.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { reportedState } from "../../src/core/define/state.js";
import { frameAt, placeOf } from "../../src/core/call/place.js";
import { currentTransaction } from "../../src/in-transaction/current.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import { Slots, type Lane } from "../../src/limits/slots.js";
import { WaitingCall } from "../../src/core/call/waiting-call.js";

export interface ConcurrencyOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends Switchable {
  /** How many calls may wait, for each key. More get `QueueFullError`. Default: 1000. */
  queue?: FromInstance<number, This> | undefined;
  /** Gives each key a limit of its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /**
   * `"shared"` gives one state to all that this decorator value decorates. Those methods must then
   * not call one another: once every slot is held by an outer call, the inner calls wait for ever.
   * Default: `"class"`.
   */
  scope?: Scope | "shared" | undefined;
}

/**
 * What `concurrency.of(…)` returns. The counts are over all keys.
 *
 * @example
 * const load = ({ active, queued }: ConcurrencyControls) => active + queued;
 */
export interface ConcurrencyControls {
  readonly active: number;
  readonly queued: number;
}

export type Concurrency = NeedsArgument<"@concurrency needs a limit, as in @concurrency(4)"> &
  (<
    At extends Where,
    This,
    Args extends unknown[],
    Key = unknown,
    Verdict extends KeyVerdict<Key> = NoProblem,
  >(
    limit: FromInstance<number, ThisAt<At, This>>,
    options?: ConcurrencyOptions<ThisAt<At, This>, ArgsAt<At, Args>> & KeyCheck<Key, Verdict>,
  ) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args>, At, "streams">) &
  Controlled<ConcurrencyControls>;

const rules = {
  limit: option.fromInstance(option.wholeNumber(1)),
  queue: option.fromInstance(option.wholeNumber(0)),
  key: option.syncCallback,
  scope: option.scopeOrShared,
};

function withLimit(
  fn: Method,
  options: Checked<typeof rules, "limit">,
  member: Member<ConcurrencyControls>,
): Method {
  const { key } = options;
  const limitsOf = perCallOptions(options, ({ limit, queue = 1000 }) => ({ limit, queue }));
  const slotsOf = reportedState(member, () => new Slots(), options.scope);
  member.controls((self) => ({
    get active(): number {
      return slotsOf(self).active;
    },
    get queued(): number {
      return slotsOf(self).queued;
    },
  }));

  // Only a method that is not async can return a promise with extra members, which must be kept.
  const releaseAfter = (running: Promise<unknown>, lane: Lane): Promise<unknown> =>
    member.async
      ? running.then(member.stream ? lane.onStream : lane.onValue, lane.onError)
      : followPromise(running, lane.onValue);

  // Awaiting the method saves the two promises by which `then` would adopt its one.
  async function runInTurn(turn: Promise<void>, call: WaitingCall, lane: Lane): Promise<unknown> {
    await turn;
    try {
      call.throwIfStopped();
      return await call.runUnchecked(fn);
    } finally {
      lane.slots.release(lane);
    }
  }

  const place = placeOf(member);

  return function (...args) {
    if (place.mayCommit && currentTransaction()?.isOver === false)
      warnOnce(
        member,
        "was called inside a transaction, so its slot ends before the commit, and slots and connections can wait for each other. Move it to the method that starts the transaction.",
      );
    const { limit, queue } = limitsOf(this);
    const slots = slotsOf(this);
    const lane = slots.lane(key && keyFrom(key, this, args), limit);
    if (slots.take(lane)) return releaseAfter(promiseOf(fn, this, args), lane);

    if ((lane.queue?.size ?? 0) >= queue) throw refusal(new QueueFullError(member.label, queue));
    const call = new WaitingCall(member, this, args, frameAt(place, place.depth, args));
    const turn = slots.enqueue(lane, call);
    if (!member.stream) return runInTurn(turn, call, lane);
    const start = (): unknown => {
      call.throwIfStopped();
      return call.runUnchecked(fn);
    };
    return turn.then(() => releaseAfter(promiseOf(start), lane));
  };
}

/**
 * Lets only so many calls run at once, and queues the rest in order. A limit of 1 is a lock.
 * A stream holds its slot until it ends, is closed or is aborted.
 *
 * @example
 * class Accounts {
 *   @concurrency(1, { key: (id) => id }) async debit(id: string, cents: number) {}
 * }
 */
export const concurrency: Concurrency = defineDecorator("concurrency", streamable(withLimit), {
  rules,
  argument: "limit",
  required: ["limit"],
  on: ["method"],
  asyncOnly: true,
  refuses: ["QUEUE_FULL"],
  checkResult: warnIfLazy,
  keepsFrame: true,
});
