import { callerOf } from "../../src/core/call/call.js";
import type {
  Async,
  Controlled,
  Decorator,
  Switchable,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import { QueueFullError } from "../../src/core/base/errors.js";
import { refusal } from "../../src/core/base/events.js";
import { keyFrom } from "../../src/core/call/keys.js";
import type { Member } from "../../src/core/define/member.js";
import type { Read } from "../../src/core/base/options.js";
import { watchPromise } from "../../src/core/call/follow.js";
import { promiseOf } from "../../src/core/base/outcome.js";
import { callback, scope, wholeNumber } from "../../src/core/base/rules.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/define/site-types.js";
import type { Method, Scope } from "../../src/core/base/types.js";
import { resume, waitFor } from "../../src/core/call/waits.js";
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
) => Decorator<never, Async, Callbacks<At, This, Args>, At>) &
  Controlled<ConcurrencyControls>;

const rules = { limit: wholeNumber(1), queue: wholeNumber(0), key: callback, scope };

function withLimit(
  fn: Method,
  options: Read<typeof rules, "limit">,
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
    const holdSlot = (call: Method): Promise<unknown> =>
      watchPromise(promiseOf(call, this, args), () => slots.release(lane));
    if (slots.take(lane)) return holdSlot(fn);

    if (slots.waiting(lane) >= queue) throw refusal(new QueueFullError(member.label, queue));
    const caller = callerOf(member, this, args);
    return waitFor(caller, (admit) => slots.enqueue(lane, admit)).then(() =>
      holdSlot(() => resume(caller, fn)),
    );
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
