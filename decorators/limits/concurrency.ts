import { currentCall, defineDecorator, keyFrom, option } from "../authoring/index.js";
import type { ArgsAt, Callbacks, Checked, Controlled, Decorator } from "../authoring/index.js";
import type { Member, Method, Scope, Switchable, ThisAt, Where } from "../authoring/index.js";
import { QueueFullError } from "../../src/core/base/errors.js";
import { refusal } from "../../src/core/base/events.js";
import { promiseOf } from "../../src/core/base/outcome.js";
import { watchPromise } from "../../src/core/call/follow.js";
import { Slots } from "../../src/limits/slots.js";

export interface ConcurrencyOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends Switchable {
  /** How many calls may wait, for each key. More get `QueueFullError`. Default: 1000. */
  queue?: number | undefined;
  /** Gives each key a limit of its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Default: `"class"`. */
  scope?: Scope | undefined;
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

export type Concurrency = (<At extends Where, This, Args extends unknown[]>(
  limit: number,
  options?: ConcurrencyOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args>, At>) &
  Controlled<ConcurrencyControls>;

const rules = {
  limit: option.wholeNumber(1),
  queue: option.wholeNumber(0),
  key: option.callback,
  scope: option.scope,
};

function withLimit(
  fn: Method,
  options: Checked<typeof rules, "limit">,
  member: Member<ConcurrencyControls>,
): Method {
  const { limit, queue = 1000, key } = options;
  const slotsOf = member.state(() => new Slots(limit), options.scope ?? "class");
  member.controls((self) => ({
    get active(): number {
      return slotsOf(self).active;
    },
    get queued(): number {
      return slotsOf(self).queued;
    },
  }));

  return function (...args) {
    const slots = slotsOf(this);
    const lane = key && keyFrom(key, this, args);
    const holdSlot = (run: Method): Promise<unknown> =>
      watchPromise(promiseOf(run, this, args), () => slots.release(lane));
    if (slots.take(lane)) return holdSlot(fn);

    if (slots.waiting(lane) >= queue) throw refusal(new QueueFullError(member.label, queue));
    const call = currentCall(member, this, args);
    return call
      .wait((admit) => slots.enqueue(lane, admit))
      .then(() => holdSlot(() => call.run(fn)));
  };
}

/**
 * Lets only so many calls run at once, and queues the rest in order. A limit of 1 is a lock.
 *
 * @example
 * class Accounts {
 *   @concurrency(1, { key: (id) => id }) async debit(id: string, cents: number) {}
 * }
 */
export const concurrency: Concurrency = defineDecorator("concurrency", withLimit, {
  rules,
  argument: "limit",
  required: ["limit"],
  on: ["method"],
  asyncOnly: true,
});
