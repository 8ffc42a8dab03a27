// These statements define the rows in Postgres (docs/lock-format.md), which later releases must go on reading.
import { createHash } from "node:crypto";
import { getOrCreate } from "../core/base/collections.js";
import { readOptions, rule } from "../core/base/options.js";
import type { AnyFunction } from "../core/base/types.js";
import { show } from "../core/base/values.js";
import { databaseAccess, type Sql } from "../stores/database-access.js";
import { hasDatabaseCode } from "../failures/database-errors.js";
import { LockStore, type Bid, type OtherRecord } from "./lock-store.js";

type Row = Readonly<Record<string, string | null>>;

/** Stands in a statement for the table's name, which cannot be a bound value. */
const TABLE = "TABLE";

/** The life of a row that is not committed yet. It must not expire, or a duplicate in the same transaction would take it over. */
const LONGEST_RUN = 365 * 86_400_000;

/** The rows that one statement of `sweep` deletes, so that it holds few locks at a time. */
const SWEEP_BATCH = 5000;

/** The statements on one table. Each runs on the root or in a transaction, by the `sql` that it is given. */
class Statements {
  /** Drivers prepare a statement by the identity of its strings. */
  readonly #named = new WeakMap<TemplateStringsArray, TemplateStringsArray>();

  constructor(readonly table: string) {}

  #on(sql: Sql): (strings: TemplateStringsArray, ...values: unknown[]) => Promise<Row[]> {
    return async (strings, ...values) => {
      const named = getOrCreate(this.#named, strings, () => {
        const parts = strings.map((part) => part.replaceAll(TABLE, this.table));
        return Object.freeze(Object.assign(parts, { raw: [...parts] }));
      });
      const rows = await sql(named, ...values);
      if (Array.isArray(rows)) return rows as Row[];
      throw new TypeError(
        `postgresLocks: the database's query must give an array of rows, got ${show(rows)}`,
      );
    };
  }

  /** Writes a row where there is none, an expired one, or the bid's own unfinished one. */
  async put(
    sql: Sql,
    { key, token, fingerprint }: Bid,
    result: string | null,
    life: number,
  ): Promise<boolean> {
    const rows = await this.#on(sql)`
      insert into TABLE as old (key, token, fingerprint, result, expires)
      values (${key}, ${token}, ${fingerprint}, ${result},
        clock_timestamp() + cast(${life} as float8) * interval '1 millisecond')
      on conflict (key) do update
      set token = excluded.token, fingerprint = excluded.fingerprint, result = excluded.result, expires = excluded.expires
      where old.expires <= clock_timestamp() or (old.token = excluded.token and old.result is null)
      returning key`;
    return rows.length > 0;
  }

  /** The other call's record. One that is not committed cannot be read, and counts as running. */
  async read(sql: Sql, bid: Bid): Promise<OtherRecord> {
    const [row] = await this.#on(sql)`
      select fingerprint, result from TABLE where key = ${bid.key} and expires > clock_timestamp()`;
    return { fingerprint: row?.fingerprint ?? bid.fingerprint, result: row?.result ?? undefined };
  }

  async renew(sql: Sql, { key, token, lease }: Bid): Promise<boolean> {
    const rows = await this.#on(sql)`
      update TABLE
      set expires = case when result is null
        then clock_timestamp() + cast(${lease} as float8) * interval '1 millisecond' else expires end
      where key = ${key} and token = ${token} and expires > clock_timestamp()
      returning key`;
    return rows.length > 0;
  }

  async free(sql: Sql, { key, token }: Bid): Promise<void> {
    await this.#on(
      sql,
    )`delete from TABLE where key = ${key} and token = ${token} and result is null returning key`;
  }

  /** Tries the advisory lock of a key, which ends with the transaction. Callers who waited for it would fill the pool. */
  async tryLock(sql: Sql, { key }: Bid): Promise<boolean> {
    const id = createHash("sha256").update(key).digest().readBigInt64BE().toString();
    const [row] = await this.#on(sql)`
      select cast(pg_try_advisory_xact_lock(cast(${id} as bigint)) as text) as taken`;
    return row?.taken === "true";
  }

  async sweep(sql: Sql): Promise<number> {
    const [row] = await this.#on(sql)`
      with gone as (
        delete from TABLE where key in (
          select key from TABLE where expires <= statement_timestamp() limit ${SWEEP_BATCH} for update skip locked)
        returning key)
      select cast(count(*) as text) as count from gone`;
    return Number(row?.count);
  }
}

/**
 * What {@link postgresLocks} returns.
 *
 * @example
 * import type { PostgresLocks } from "wrapkit/locks";
 *
 * const sweepHourly = (store: PostgresLocks) => setInterval(() => store.sweep().catch(console.error), 3_600_000);
 */
export interface PostgresLocks extends LockStore {
  /** The SQL that makes the table, for a migration. It is one statement, and may be run again. */
  readonly schema: string;
  /** Deletes the expired rows, and gives their number. */
  sweep(): Promise<number>;
}

const tableName = rule<string>(
  'a name such as "locks" or "app.locks"',
  (value) => typeof value === "string" && /^([a-z_]\w{0,62}\.)?[a-z_]\w{0,62}$/i.test(value),
);

/**
 * A lock store in a table of a `wrapkit/db` database. With `@idempotent`, the record commits or rolls
 * back with the method's own work.
 *
 * @example
 * import { Pool } from "pg";
 * import { pgDatabase } from "wrapkit/db";
 * import { postgresLocks } from "wrapkit/locks";
 *
 * const pool = new Pool();
 * const store = postgresLocks(pgDatabase(pool));
 * await pool.query(store.schema);
 */
export function postgresLocks(
  db: { readonly current: unknown; run: AnyFunction },
  options?: { table?: string | undefined },
): PostgresLocks {
  const { table = "wrapkit_locks" } = readOptions("postgresLocks", options, { table: tableName });
  const access = databaseAccess.get(db);
  if (!access)
    throw new TypeError(
      `postgresLocks: expected what database() or pgDatabase() returns, got ${show(db)}`,
    );
  const root = access.sql;
  if (!root)
    throw new TypeError("postgresLocks: the database needs a query function, and has query: false");
  const statements = new Statements(`"${table.replace(".", '"."')}"`);

  const store = new LockStore(
    {
      // Only `@exclusive` takes a record this way, and it has no use for the other call's.
      async take(bid) {
        const isTaken = await statements.put(root, bid, null, bid.lease).catch((error: unknown) => {
          // Where the server's default is a stricter isolation, losing a race is an error.
          if (hasDatabaseCode(error, /^40001$/)) return false;
          throw error;
        });
        return isTaken ? undefined : { fingerprint: bid.fingerprint, result: undefined };
      },
      renew: (bid) => statements.renew(root, bid),
      // A write that is sent again finds its own finished row, which a renewal leaves as it is.
      finish: async (bid, result, ttl) =>
        (await statements.put(root, bid, result, ttl)) || statements.renew(root, bid),
      free: (bid) => statements.free(root, bid),
    },
    {
      db,
      access,
      // The row is read last. Under SERIALIZABLE, reading first makes calls with different keys conflict.
      async take(sql, bid) {
        const isTaken =
          (await statements.tryLock(sql, bid)) &&
          (await statements.put(sql, bid, null, LONGEST_RUN));
        return isTaken ? undefined : statements.read(sql, bid);
      },
      finish: (sql, bid, result, ttl) => statements.put(sql, bid, result, ttl),
    },
  );
  return Object.assign(store, {
    schema: `create table if not exists ${statements.table} (
  key text primary key,
  token text not null,
  fingerprint text not null,
  result text,
  expires timestamptz not null
)`,
    async sweep(): Promise<number> {
      let total = 0;
      for (let count = SWEEP_BATCH; count === SWEEP_BATCH; total += count)
        count = await statements.sweep(root);
      return total;
    },
  });
}
