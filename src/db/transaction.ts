import { tick } from "../core/base/time.js";
import type { Caller } from "../core/work/caller.js";
import { logFailureOf } from "../redact/log-failure.js";
import { TransactionError } from "./transaction-error.js";

export type TransactionEnding = "committed" | "unknown" | "rolled back";

/** Runs a hook whose failure is logged, since the work that it follows is stored and must not fail. */
export async function runHook(what: string, hook: () => unknown): Promise<void> {
  try {
    await hook();
  } catch (error) {
    logFailureOf(what, error);
  }
}

/** One transaction, as the work inside it sees it. */
export class Transaction {
  readonly began = tick();
  /** Whether work may still use it. That stops before COMMIT or ROLLBACK is sent. */
  isOpen = true;
  ending: TransactionEnding | undefined;
  /** Set once it cannot commit, with the first failure as the cause where that is known. */
  doom: { cause?: unknown } | undefined;
  /** Those who wait for the whole transaction. They may try it again after a rollback. */
  callers: readonly Caller[] = [];
  /** How many calls that joined it are running. */
  joined = 0;
  /** What `afterCommit` was given. */
  readonly hooks: (() => unknown)[] = [];
  /** The removals from caches, which also follow a commit that is unknown. */
  readonly removals: (() => unknown)[] = [];
  readonly #listeners: (() => void)[] = [];

  /** @param label The member that started it. */
  constructor(
    readonly source: object,
    readonly handle: unknown,
    readonly options: unknown,
    readonly label: string,
  ) {}

  checkOpen(): void {
    if (!this.isOpen) throw new TransactionError("TRANSACTION_ENDED", this.label);
  }

  onEnd(listener: () => void): void {
    if (this.ending) listener();
    else this.#listeners.push(listener);
  }

  async removeFromCaches(removals = this.removals): Promise<void> {
    await Promise.all(
      removals.map((removal) => runHook(`A removal from a cache after ${this.label}`, removal)),
    );
  }

  /** Does what was put off. The removals come first, so that a hook reads nothing stale. */
  async end(ending: TransactionEnding): Promise<void> {
    this.isOpen = false;
    this.ending = ending;
    const removing =
      ending !== "rolled back" && this.removals.length > 0 && this.removeFromCaches();
    // A timer that the work started keeps the transaction alive, so its lists are emptied.
    this.removals.length = 0;
    this.callers = [];
    const hooks = this.hooks.splice(0);
    for (const listener of this.#listeners.splice(0)) listener();
    if (removing) await removing;
    if (ending === "committed")
      for (const hook of hooks) await runHook(`An afterCommit hook of ${this.label}`, hook);
  }
}
