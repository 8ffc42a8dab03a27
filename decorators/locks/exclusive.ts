import {
  currentCall,
  defineDecorator,
  option,
  type ArgsAt,
  type Call,
  type Callbacks,
  type Checked,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type ResultAt,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { refusal } from "../../src/events/events.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { Moment } from "../../src/core/base/time.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { warnIfObservable } from "../../src/core/log/warnings.js";
import { currentTransaction } from "../../src/in-transaction/current.js";
import { Lease } from "../../src/locks/lease.js";
import { runLeased, type WorkEnd } from "../../src/locks/leased-run.js";
import { waitForLock } from "../../src/locks/line.js";
import {
  DEFAULT_LEASE,
  DEFAULT_STORE_TIMEOUT,
  digest,
  insideTransaction,
  leaseRules,
  type LeaseOptions,
} from "../../src/locks/options.js";
import { NO_RESULT } from "../../src/locks/stored-result.js";
import { LockError } from "../../src/stores/lock-error.js";
import { finite } from "../../src/stores/store-timeout.js";
import { nextToken } from "../../src/stores/tokens.js";

export interface ExclusiveOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends LeaseOptions<This> {
  /** Gives each key a lock of its own, compared by value. Without it, the arguments do not matter. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** How long a call waits for the lock. Default: 10 s, or with `skip` no time. */
  wait?: FromInstance<Duration, This> | undefined;
  /** Gives `undefined` in place of the error `LOCKED`. Default: `false`. */
  skip?: boolean | undefined;
  /** Keeps the lock for at least this long from its start, after a run that succeeded. */
  holdAtLeast?: FromInstance<Duration, This> | undefined;
}

/** With `skip`, the method's result has to allow `undefined`. */
type SkipCheck<Skip, Result> = true extends Skip
  ? undefined extends Result
    ? unknown
    : { "skip needs a result that may be undefined": true }
  : unknown;

export type Exclusive = <
  At extends Where,
  This,
  Args extends unknown[],
  Skip extends boolean | undefined = false,
  Key = unknown,
  Verdict extends KeyVerdict<Key> = NoProblem,
>(
  options: ExclusiveOptions<ThisAt<At, This>, ArgsAt<At, Args>> & { skip?: Skip } & SkipCheck<
      Skip,
      ResultAt<At, unknown>
    > &
    KeyCheck<Key, Verdict>,
) => Decorator<
  never,
  PromiseLike<unknown>,
  Callbacks<At, This, Args, unknown, true extends Skip ? undefined : unknown>,
  At
>;

const rules = {
  ...leaseRules,
  wait: option.fromInstance(option.duration),
  skip: option.flag,
  holdAtLeast: option.fromInstance(finite(option.duration)),
};

function withLock(
  fn: Method,
  options: Checked<typeof rules, "name" | "store">,
  member: Member,
): Method {
  const { name, key, skip } = options;
  const timesOf = perCallOptions(options, (given) => {
    const { lease = DEFAULT_LEASE, storeTimeout = DEFAULT_STORE_TIMEOUT } = given;
    const { wait = skip ? 0 : 10_000, holdAtLeast = 0 } = given;
    return { lease, storeTimeout, wait, holdAtLeast };
  });

  async function runAlone(call: Call): Promise<unknown> {
    const { self, args } = call;
    if (currentTransaction()?.isOver === false) throw insideTransaction("exclusive", member);
    const { lease: length, storeTimeout, wait, holdAtLeast } = timesOf(self);
    const hash = digest("@exclusive", ["exclusive", name, key?.call(self, ...args)]);
    const bid = { key: hash, token: nextToken(), fingerprint: "", lease: length };
    const lease = new Lease(options.store(self), bid, call, storeTimeout);

    const leaveLine = await waitForLock(lease, wait);
    if (!leaveLine) {
      const error = refusal(new LockError("LOCKED", member.label));
      if (!skip) throw error;
      call.frame.noteSubstitute();
      return undefined;
    }
    lease.lossListeners.push(leaveLine);
    const taken = new Moment();
    const release = ({ kind }: WorkEnd): Promise<void> => {
      // A run whose commit is unknown may have done the job, so that too is not repeated.
      const left = kind === "failed" ? 0 : holdAtLeast - taken.elapsed();
      return (left > 0 ? lease.finish(NO_RESULT, left) : lease.free()).then(leaveLine);
    };
    return runLeased(lease, fn, release, {
      isSuccessFinal: false,
      mayRepeat: ({ missedWrite }) => !missedWrite,
    });
  }

  return function (...args) {
    const call = currentCall(member, this, args);
    return call.pending.count(runAlone(call));
  };
}

/**
 * Lets one call run at a time for each `name` and `key`, across processes. Others wait, and then get
 * a `LockError`. If the store fails, the method does not run. It is not re-entrant.
 *
 * @example
 * import { exclusive, memoryLocks } from "wrapkit/locks";
 *
 * class Reports {
 *   @exclusive({ name: "nightly", store: memoryLocks(), skip: true, holdAtLeast: "5m" })
 *   async nightly(): Promise<void> {}
 * }
 */
export const exclusive: Exclusive = defineDecorator("exclusive", withLock, {
  rules,
  required: ["name", "store"],
  on: ["method"],
  asyncOnly: true,
  refuses: ({ skip }) => [...(skip ? [] : ["LOCKED"]), "LOCK_STORE_FAILED"],
  locksOutside: () => true,
  checkResult: warnIfObservable,
  keepsFrame: true,
});
