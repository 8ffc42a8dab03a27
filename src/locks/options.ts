import { createHash } from "node:crypto";
import { rule } from "../core/base/options.js";
import { fromInstance, injectable, positiveDuration, syncCallback } from "../core/base/rules.js";
import type { Duration, FromInstance, Injectable } from "../core/base/types.js";
import { valueKey } from "../keys/by-value.js";
import type { Switchable } from "../core/types/decorator.js";
import type { Member } from "../core/types/member.js";
import { blameCaller } from "../failures/worth-retrying.js";
import { finite } from "../stores/store-timeout.js";
import { LockStore } from "./lock-store.js";

/** The options that `@exclusive` and `@idempotent` share. */
export interface LeaseOptions<This> extends Switchable {
  /** Names the records in the store. Methods with one name share them. */
  name: string;
  store: Injectable<LockStore, This>;
  /** How long a record outlasts a holder that has died. It is renewed while the work runs. Default: 30 s. */
  lease?: FromInstance<Duration, This> | undefined;
  /** How long the store may take before the call is refused. Default: 1 s. */
  storeTimeout?: FromInstance<Duration, This> | undefined;
}

export const leaseRules = {
  name: rule<string>(
    "a string that is not empty",
    (value) => typeof value === "string" && value !== "",
  ),
  store: injectable<LockStore>(
    "a store such as memoryLocks()",
    (value) => value instanceof LockStore,
  ),
  key: syncCallback,
  lease: fromInstance(finite(positiveDuration)),
  storeTimeout: fromInstance(positiveDuration),
};

export const DEFAULT_LEASE = 30_000;
export const DEFAULT_STORE_TIMEOUT = 1000;

/** The SHA-256 of some values, compared as `byValue` does. It is part of the stored format, so it cannot change. */
export function digest(owner: string, values: readonly unknown[]): string {
  return createHash("sha256").update(valueKey(owner, values)).digest("base64url");
}

/** The error for a lock that would end before the commit, and so protect nothing. */
export function insideTransaction(decorator: string, member: Member, more = ""): TypeError {
  return blameCaller(
    new TypeError(
      `@${decorator} on ${member.label} was called inside a transaction, so its lock would end before the commit. Take the lock first and start the transaction inside it, ${more}or make the call in afterCommit() or outsideTransaction().`,
    ),
  );
}
