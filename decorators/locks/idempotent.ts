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
import { dataKind } from "../../src/keys/data-kind.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { isFunction, isObject, isPlainObject } from "../../src/core/base/values.js";
import { layerBehind } from "../../src/core/define/layer.js";
import type { KeyVerdict, NoProblem, VerdictCheck } from "../../src/keys/key-check.js";
import type { Use } from "../../src/core/define/use.js";
import { currentTransaction } from "../../src/in-transaction/current.js";
import { Lease } from "../../src/locks/lease.js";
import { runLeased, type WorkEnd } from "../../src/locks/leased-run.js";
import { LockStore } from "../../src/locks/lock-store.js";
import { onceInTransaction, type OnceCall } from "../../src/locks/once-in-transaction.js";
import {
  DEFAULT_LEASE,
  DEFAULT_STORE_TIMEOUT,
  digest,
  insideTransaction,
  leaseRules,
  type LeaseOptions,
} from "../../src/locks/options.js";
import { encodeResult, NO_RESULT, replay } from "../../src/locks/stored-result.js";
import type { Carried } from "../../src/request-reply/carrier.js";
import { refuseLostCalls } from "../../src/in-transaction/lost-calls.js";
import { writesOf } from "../../src/in-transaction/writes.js";
import { blameCaller } from "../../src/failures/worth-retrying.js";
import { argumentCarrier } from "../../src/request-reply/request.js";
import { finite } from "../../src/stores/store-timeout.js";
import { codecOption, type Codec } from "../../src/stores/codec.js";
import { nextToken } from "../../src/stores/tokens.js";

export interface IdempotentOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
  Result = unknown,
  Stored = unknown,
  Key = unknown,
> extends LeaseOptions<This> {
  /** What makes a call a duplicate, compared by value. No part of it may be empty or missing. */
  key: (this: This, ...args: Args) => Key;
  /** How long a result is given to duplicates. Default: 24 hours. */
  ttl?: FromInstance<Duration, This> | undefined;
  /** What a duplicate must repeat. Default: the arguments, and of a request its `params`, `query` and `body`. */
  fingerprint?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Needed for a result that holds a class instance. Of a `reply` it gets the value inside. */
  codec?: Codec<Carried<Result>, Stored> | undefined;
  /**
   * Whether a failure frees the key although a method that the call made has committed. Default: the
   * configured value. Without one it frees the key, and warns once.
   */
  repeatWrites?: boolean | undefined;
}

export type Idempotent = <
  At extends Where,
  This,
  Args extends unknown[],
  Result,
  Stored,
  Key = unknown,
  Verdict extends KeyVerdict<() => Key> = NoProblem,
>(
  options: IdempotentOptions<
    ThisAt<At, This>,
    ArgsAt<At, Args>,
    ResultAt<At, Result>,
    Stored,
    Key
  > &
    VerdictCheck<Verdict>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args, Result>, At>;

const rules = {
  ...leaseRules,
  ttl: option.fromInstance(finite(option.positiveDuration)),
  fingerprint: option.syncCallback,
  codec: codecOption,
  repeatWrites: option.flag,
};

type Options = Checked<typeof rules, "name" | "store" | "key">;

/** Whether a key, or a part of it, is missing. All the calls that lack it would count as one. */
function isMissing(key: unknown): boolean {
  if (!isObject(key)) return key === undefined || key === null || key === "" || Number.isNaN(key);
  if (dataKind(key) === "Date") return Number.isNaN(Number(key));
  if (!isPlainObject(key) && !(Symbol.iterator in key)) return false;
  const parts: unknown[] = isPlainObject(key)
    ? Object.values(key)
    : [...(key as Iterable<unknown>)];
  return parts.length === 0 || parts.some(isMissing);
}

/** The hashes of a call's key and fingerprint. */
function identify(
  { name, key, fingerprint }: Options,
  { member, self, args }: Call,
): { key: string; fingerprint: string } {
  const owner = `@idempotent on ${member.label}`;
  const given = key.call(self, ...args);
  const hash = digest(owner, ["idempotent", name, given]);
  if (isMissing(given))
    throw blameCaller(
      new TypeError(`${owner}: key must not be empty or missing, nor may a part of it`),
    );
  const asked = fingerprint
    ? [fingerprint.call(self, ...args)]
    : args.map((arg) => argumentCarrier(arg)?.fingerprint() ?? arg);
  try {
    return { key: hash, fingerprint: digest(owner, asked) };
  } catch (cause) {
    throw new TypeError(
      `${owner}: its arguments cannot be compared by value. Pass a fingerprint option that picks what matters.`,
      { cause },
    );
  }
}

async function onceUnderLease(
  fn: Method,
  { store, bid, call, storeTimeout, ttl, codec }: OnceCall,
  repeatWrites: boolean | undefined,
): Promise<unknown> {
  const lease = new Lease(store, bid, call, storeTimeout);
  const other = await lease.take();
  if (other) return replay(other, bid, codec, call.member);
  // A later attempt replays this work's result, and so needs all of its transactions.
  writesOf(call.ownFrame()).isSpared = true;
  const record = (end: WorkEnd): Promise<void> => {
    if (end.kind === "failed") return lease.free();
    return lease.finish(
      end.kind === "succeeded" ? encodeResult(end.result, codec, call.member) : NO_RESULT,
      ttl,
    );
  };
  return runLeased(lease, fn, record, {
    isSuccessFinal: true,
    mayRepeat: (written) => written.mayRepeat(call.member, repeatWrites),
    waitsFor: (written) => written.stillOpen(repeatWrites),
  });
}

/** Why a decorator may not stand below `@idempotent` when that is the transaction, as on `postgresLocks`. */
function problemInside(
  { traits, options }: Pick<Use, "traits" | "options">,
  db: unknown,
): string | undefined {
  if (traits.retries) return "would commit the writes of every attempt";
  if (traits.holds) return "would leave a held call's writes outside the record's transaction";
  return traits.locksOutside?.(options, db) ? "would end the lock before the commit" : undefined;
}

/** The same check during a call, for a store that is injected. */
function checkInside(member: Member, db: unknown): void {
  for (const use of layerBehind(member).uses.slice(1)) {
    const problem = problemInside(use, db);
    if (!problem) continue;
    throw new TypeError(
      `@idempotent above @${use.name} on ${member.label} ${problem}: put @${use.name} above @idempotent`,
    );
  }
}

function withRecord(fn: Method, options: Options, member: Member): Method {
  const timesOf = perCallOptions(options, (given) => {
    const { lease = DEFAULT_LEASE, storeTimeout = DEFAULT_STORE_TIMEOUT, ttl = 86_400_000 } = given;
    return { lease, storeTimeout, ttl };
  });

  async function runOnce(call: Call): Promise<unknown> {
    const store = options.store(call.self);
    const records = store.inTransaction;
    if (records ? records.access.isInsideAnother() : currentTransaction()?.isOver === false)
      throw insideTransaction("idempotent", member, "give it that database's own postgresLocks, ");
    if (records) checkInside(member, records.db);
    const { lease, storeTimeout, ttl } = timesOf(call.self);
    const bid = { ...identify(options, call), token: nextToken(), lease };
    const once = { store, bid, call, storeTimeout, ttl, codec: options.codec };
    for (const frame of call.frame.sameCall())
      if (frame.isFirst) writesOf(frame).isIdempotent = true;
    return records
      ? onceInTransaction(records, fn, once)
      : onceUnderLease(fn, once, options.repeatWrites);
  }

  return function (...args) {
    const call = currentCall(member, this, args);
    return call.pending.count(runOnce(call));
  };
}

/**
 * Runs the first call with a key, and gives later ones a copy of its result. A failure frees the key.
 * On `postgresLocks` the record is part of the work's transaction, so database work happens exactly once.
 *
 * @example
 * import { idempotent, memoryLocks } from "wrapkit/locks";
 *
 * class Payments {
 *   @idempotent({ name: "charge", store: memoryLocks(), key: (orderId) => orderId })
 *   async charge(orderId: string, cents: number) {}
 * }
 */
export const idempotent: Idempotent = defineDecorator("idempotent", withRecord, {
  rules,
  required: ["name", "store", "key"],
  on: ["method"],
  asyncOnly: true,
  role: "shares",
  refuses: ["LOCKED", "KEY_REUSED", "LOCK_STORE_FAILED"],
  commits: refuseLostCalls,
  conflictBelow: (other, { store }) =>
    store instanceof LockStore && store.inTransaction
      ? problemInside(other, store.inTransaction.db)
      : undefined,
  // A store or a database that is injected can be judged only during a call.
  locksOutside: ({ store }, db) =>
    store instanceof LockStore &&
    (!store.inTransaction || (!isFunction(db) && store.inTransaction.db !== db)),
  keepsFrame: true,
});
