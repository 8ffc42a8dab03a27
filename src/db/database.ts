import { readOption, readOptions, rule } from "../core/base/options.js";
import { callback } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import { Call } from "../core/call/call.js";
import { places } from "../core/call/place.js";
import type { Member } from "../core/types/member.js";
import { databaseAccess, type DatabaseAccess, type Sql } from "../stores/database-access.js";
import { currentScope, fillTransactionSlot } from "./scope.js";
import { transactionOf, type Query, type Source } from "./source.js";
import { transact } from "./transact.js";

/**
 * A database on which work runs in transactions. {@link database} and `pgDatabase` make one.
 *
 * @example
 * import type { Database } from "wrapkit/db";
 *
 * const twice = (db: Database, work: () => Promise<void>) => db.run(() => work().then(work));
 */
export interface Database<Handle = unknown, Options = never> {
  /** The handle of the running transaction, or outside one the root. Read it for each statement. */
  readonly current: Handle;
  /** Runs work as `@transactional` runs a method. `options` are the driver's own. */
  run<Result>(
    work: (handle: Handle) => Result,
    settings?: { options?: Options | undefined },
  ): Promise<Awaited<Result>>;
}

const sources = new WeakMap<object, Source>();

export function sourceOf(db: unknown): Source | undefined {
  return sources.get(db as object);
}

export const A_DATABASE = "what database() or pgDatabase() returns";

function accessTo(source: Source): DatabaseAccess {
  const { query, root } = source;
  // The handle is found for each statement, since an old one may be in another transaction by now.
  const inTransaction: Sql = async (strings, ...values) => {
    const transaction = transactionOf(source)!;
    transaction.checkOpen();
    return query!(transaction.handle, strings, ...values);
  };
  return {
    sql: query && (async (strings, ...values): Promise<unknown> => query(root, strings, ...values)),
    isInsideAnother: () =>
      currentScope()?.transactions.some((each) => each.isOpen && each.source !== source) === true,
    transact(call, work) {
      const isJoined = transactionOf(source) !== undefined;
      const { label } = call.member;
      return transact({
        source,
        options: undefined,
        label,
        call,
        work: () => call.runWatched(() => work(inTransaction, isJoined)),
      });
    },
  };
}

/** Stands for the member in a call of `db.run`, which has none. */
const RUN = { label: "db.run", async: true } as Member;
const RUN_PLACE = { name: "transactional", origin: RUN, depth: 2, mayHold: false, mayCommit: true };

/** The handle of the running transaction, or outside one the root. Whoever has it may write with it. */
function currentHandle(source: Source): unknown {
  const transaction = transactionOf(source);
  if (!transaction) return source.root;
  transaction.checkOpen();
  if (!source.seesWrites) transaction.noteWrite(false);
  return transaction.handle;
}

export function databaseOver<Handle, Options>(source: Source): Database<Handle, Options> {
  fillTransactionSlot();
  places.set(RUN, RUN_PLACE);
  const db: Database<unknown, unknown> = {
    get current(): unknown {
      return currentHandle(source);
    },
    run<Result>(work: (handle: unknown) => Result, settings?: object): Promise<Awaited<Result>> {
      const call = new Call(RUN, undefined, []);
      const run = async (): Promise<unknown> => {
        readOption("db.run", "work", callback, work);
        const { options } = readOptions("db.run", settings, { options: (value) => value });
        const start = (): unknown => call.runWatched(() => (work as Method)(currentHandle(source)));
        return await transact({ source, options, label: RUN.label, call, work: start });
      };
      return (call.frame.promise = run()) as Promise<Awaited<Result>>;
    },
  };
  sources.set(db, source);
  databaseAccess.set(db, accessTo(source));
  return db as Database<Handle, Options>;
}

/**
 * How {@link database} uses a driver.
 *
 * @example
 * import type { DatabaseAdapter } from "wrapkit/db";
 *
 * const inMemory: DatabaseAdapter<string[]> = { begin: (work) => work([]), query: false };
 */
export interface DatabaseAdapter<Handle, Options = never> {
  /** Hands `work` to the driver's own transaction function, and returns the driver's promise. */
  begin: (work: (handle: Handle) => Promise<void>, options?: Options) => PromiseLike<unknown>;
  /**
   * Runs a tagged template, and gives its rows. wrapkit sends `select 1` before COMMIT, because most
   * drivers report success after a caught failure has aborted the transaction. `false` skips that.
   */
  query:
    | false
    | ((handle: Handle, strings: TemplateStringsArray, ...values: never[]) => PromiseLike<unknown>);
}

const rules = {
  begin: callback,
  query: rule<Query | false>(
    "a function or false",
    (value) => value === false || isFunction(value),
  ),
};

const template = (strings: TemplateStringsArray): TemplateStringsArray => strings;

/**
 * A {@link Database} over any driver that has a transaction function. docs/drivers.md has the
 * lines for each. Make one for each connection pool, and share it.
 *
 * @param root What `db.current` is outside a transaction. Its type is that of every handle.
 * @example
 * import { PGlite, type Transaction } from "@electric-sql/pglite";
 * import { database } from "wrapkit/db";
 *
 * const lite = new PGlite();
 * const db = database(lite as Pick<Transaction, "query" | "sql">, {
 *   begin: (work) => lite.transaction(work),
 *   query: async (handle, strings, ...values) => (await handle.sql(strings, ...values)).rows,
 * });
 */
export function database<Handle, Options = never>(
  root: Handle,
  adapter: DatabaseAdapter<Handle, Options>,
): Database<Handle, Options> {
  const { begin, query } = readOptions("database", adapter, rules);
  if (begin === undefined || query === undefined)
    throw new TypeError(`database: ${begin ? "query" : "begin"} is required`);
  return databaseOver({
    root,
    begin: (work, options) => begin((handle: unknown) => work(handle), options),
    verify: query ? (handle) => query(handle, template`select 1`) : undefined,
    query: query || undefined,
  });
}
