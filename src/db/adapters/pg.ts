import { AsyncResource } from "node:async_hooks";
import { readOptions } from "../../core/base/options.js";
import { isThenable, settled } from "../../core/base/outcome.js";
import { flag, oneOf } from "../../core/base/rules.js";
import type { AnyFunction } from "../../core/base/types.js";
import { isFunction, noop, propertyOf, show } from "../../core/base/values.js";
import { log } from "../../core/log/loggers.js";
import { oneLine } from "../../core/log/one-line.js";
import { isConflictOrConstraint } from "../../failures/database-errors.js";
import { withStoreTimeout } from "../../stores/store-timeout.js";
import { databaseOver, type Database } from "../database.js";
import type { Work } from "../source.js";
import type { Transaction } from "../transaction.js";
import { TransactionError } from "../transaction-error.js";

/**
 * The options of a transaction under {@link pgDatabase}.
 *
 * @example
 * import type { PgOptions } from "wrapkit/db";
 *
 * const report: PgOptions = { isolation: "repeatable read", readOnly: true };
 */
export interface PgOptions {
  /** Default: the server's. */
  isolation?:
    "read uncommitted" | "read committed" | "repeatable read" | "serializable" | undefined;
  /** Default: the server's. */
  readOnly?: boolean | undefined;
}

interface Client {
  query(...args: unknown[]): Promise<{ command: string; rows: unknown[] }>;
  on(event: "error", listener: (error: unknown) => void): unknown;
  off(event: "error", listener: (error: unknown) => void): unknown;
  release(destroy: boolean): void;
}

interface Pool extends Pick<Client, "query"> {
  on(event: "error", listener: (error: unknown) => void): unknown;
  on(event: "acquire", listener: (client: Client) => void): unknown;
  connect(): Promise<Client>;
  listenerCount(event: "error"): number;
}

const rules = {
  isolation: oneOf("read uncommitted", "read committed", "repeatable read", "serializable"),
  readOnly: flag,
};

function beginStatement({ isolation, readOnly }: PgOptions = {}): string {
  const access = readOnly === undefined ? "" : ` READ ${readOnly ? "ONLY" : "WRITE"}`;
  return `BEGIN${isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : ""}${access}`;
}

const COMMENTS_AND_QUOTES = /--.*|\/\*[^]*?\*\/|'[^']*'|"[^"]*"/g;
/** One statement that begins with SELECT, after any brackets. */
const SELECT = /^[\s(]*select\b(?![^]*;\s*[^\s;])/i;

function isSelect(query: unknown): boolean {
  const text = typeof query === "string" ? query : propertyOf(query, "text");
  if (typeof text !== "string") return false;
  // After a backslash or a dollar quote, an apostrophe may not begin or end a string.
  return SELECT.test(/\\|\$\w*\$/.test(text) ? text : text.replace(COMMENTS_AND_QUOTES, " "));
}

/** A connection that has not rolled back after this many milliseconds is closed, which rolls back too. */
const ROLLBACK_TIMEOUT = 2000;

/** One connection, for the length of one transaction. */
class Session {
  /** The first statement that failed. */
  #failure: { cause: unknown } | undefined;
  /** Resolves once every statement so far has ended, since a connection runs them in order. */
  #latest: Promise<unknown> | undefined;
  #lost: { cause: unknown } | undefined;
  #transaction: Transaction | undefined;

  constructor(readonly client: Client) {}

  /** What `db.current` is in the transaction. The client itself would still take statements afterwards, in another call's transaction. */
  readonly handle = { query: (...args: unknown[]): unknown => this.#query(args) };

  #query(args: unknown[]): unknown {
    const { isOpen, label } = this.#transaction!;
    if (!isOpen) {
      const error = new TransactionError("TRANSACTION_ENDED", label);
      // A callback or a cursor has no promise to reject.
      if (args.some(isFunction) || isFunction(propertyOf(args[0], "submit"))) throw error;
      return Promise.reject(error);
    }
    if (!isSelect(args[0])) this.#transaction!.noteWrite(true);
    // A callback would run in the socket's context, where `db.current` is the pool.
    const result = this.client.query(
      ...args.map((arg) => (isFunction(arg) ? AsyncResource.bind(arg) : arg)),
    );
    if (!isThenable(result)) return result;
    this.#latest = result.then(noop, (cause: unknown) => (this.#failure ??= { cause }));
    return result;
  }

  /** Without a listener, a connection that the server ends is an uncaught exception. */
  readonly #onError = (cause: unknown): void => {
    this.#lost ??= { cause };
    if (this.#transaction) this.#transaction.doom ??= this.#failure ?? this.#lost;
  };

  async run(work: Work, options: PgOptions | undefined): Promise<void> {
    const { client } = this;
    let isReusable = false;
    client.on("error", this.#onError);
    try {
      await client.query(beginStatement(options));
      try {
        await work(this.handle, (transaction) => (this.#transaction = transaction));
      } catch (error) {
        await withStoreTimeout(ROLLBACK_TIMEOUT, () =>
          Promise.resolve(this.#latest).then(() => client.query("ROLLBACK")),
        );
        isReusable = true;
        throw error;
      }
      const { failed, value } = await settled(client.query("COMMIT"));
      isReusable = !failed || isConflictOrConstraint(value);
      if (failed) throw value;
      // After a failed statement, Postgres answers COMMIT by rolling back, and gives no error.
      if (propertyOf(value, "command") === "ROLLBACK")
        throw new TransactionError("ROLLED_BACK", this.#transaction!.label, this.#failure);
    } finally {
      client.release(!isReusable || this.#lost !== undefined);
      client.off("error", this.#onError);
    }
  }

  /** Finds a failure before COMMIT is sent, when it is still a rollback and no unknown commit. */
  async verify(): Promise<void> {
    await this.#latest;
    const failure = this.#failure ?? this.#lost;
    // A statement's failure may be the first sign of a lost connection.
    if (failure) await this.client.query("select 1").catch(() => Promise.reject(failure.cause));
  }
}

const withErrorListener = new WeakSet<Pool | Client>();

/** An idle connection that the server ends is an error on the pool, which needs a listener too. */
function listenTo(pool: Pool): void {
  if (withErrorListener.has(pool)) return;
  withErrorListener.add(pool);
  // The pool drops its own listener as it hands a client over, a moment before a session adds one.
  pool.on("acquire", (client) => {
    if (!withErrorListener.has(client)) client.on("error", noop);
    withErrorListener.add(client);
  });
  pool.on("error", (error) => {
    if (pool.listenerCount("error") > 1) return;
    log(undefined, undefined, "warn", () => ({
      message: oneLine(`pgDatabase lost an idle connection: ${String(error)}`),
    }));
  });
}

/**
 * A `Database` over a node-postgres pool. `db.current` has the pool's `query`. A lost connection
 * fails its call, and never ends the process.
 *
 * @example
 * import { Pool } from "pg";
 * import { pgDatabase } from "wrapkit/db";
 *
 * const db = pgDatabase(new Pool());
 * await db.run(() => db.current.query("select 1"), { options: { isolation: "serializable" } });
 */
export function pgDatabase<
  P extends { query: AnyFunction; connect: AnyFunction; totalCount: number },
>(pool: P): Database<Pick<P, "query">, PgOptions> {
  if (!isFunction(propertyOf(pool, "connect")) || !("totalCount" in pool))
    throw new TypeError(`pgDatabase: expected a Pool of node-postgres, got ${show(pool)}`);
  const root = pool as object as Pool;
  const sessions = new WeakMap<object, Session>();
  listenTo(root);
  return databaseOver({
    root,
    seesWrites: true,
    async begin(work, options): Promise<void> {
      const session = new Session(await root.connect());
      sessions.set(session.handle, session);
      await session.run(work, options as PgOptions | undefined);
    },
    verify: (handle) => sessions.get(handle as object)!.verify(),
    checkOptions: (owner, options) => void readOptions(owner, options, rules),
    async query(handle, strings, ...values): Promise<unknown> {
      const text = strings.reduce((sql, next, index) => `${sql}$${index}${next}`);
      return (await (handle as Pool).query(text, values)).rows;
    },
  });
}
