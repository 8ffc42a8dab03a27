// How the tests use each driver. The functions are given the constants of its block in the manual.
import { sql as drizzleSql } from "drizzle-orm";
import { pgTable, text } from "drizzle-orm/pg-core";
import { sql as kyselySql } from "kysely";
import { QueryTypes } from "sequelize";

const items = pgTable("items", { name: text() });
const busyIn = (pool) => pool.totalCount - pool.idleCount;
const pgPool = { busy: ({ pool }) => busyIn(pool), close: ({ pool }) => pool.end() };

/**
 * - `rows(handle, text, constants)` runs a statement.
 * - `lazy(handle)` builds an insert of "a" that starts only when it is awaited.
 * - `sqlState(error)` reads the code where the driver keeps it, so a wrapped error does not pass.
 * - `busy(constants)` counts the connections that the pool has lent out.
 * - `rejectsEarly`: a lost connection rejects the transaction while its callback still runs.
 * - `runsAfterFailedBegin`: the callback is still called, with a handle that refuses statements.
 * - `knowsCaughtFailure`: wrapkit sees each statement, so `ROLLED_BACK` has a cause.
 */
export const drivers = {
  pg: {
    ...pgPool,
    serializable: { isolation: "serializable" },
    rows: async (handle, text) => (await handle.query(text)).rows,
    sqlState: (error) => error.code,
    knowsCaughtFailure: true,
  },
  postgres: {
    serializable: "isolation level serializable",
    rows: (handle, text) => handle.unsafe(text),
    lazy: (handle) => handle`insert into items (name) values ('a')`,
    sqlState: (error) => error.code,
    rejectsEarly: true,
    busy: ({ sql }) => sql.stats.leased,
    close: ({ sql }) => sql.end({ timeout: 1 }),
  },
  Kysely: {
    ...pgPool,
    serializable: "serializable",
    rows: async (handle, text) => (await kyselySql.raw(text).execute(handle)).rows,
    sqlState: (error) => error.code,
  },
  Drizzle: {
    ...pgPool,
    serializable: { isolationLevel: "serializable" },
    rows: async (handle, text) => (await handle.execute(drizzleSql.raw(text))).rows,
    lazy: (handle) => handle.insert(items).values({ name: "a" }),
    sqlState: (error) => error.cause?.code,
    oldHandleRuns: true,
  },
  Knex: {
    serializable: { isolationLevel: "serializable" },
    rows: async (handle, text) => (await handle.raw(text)).rows,
    lazy: (handle) => handle("items").insert({ name: "a" }),
    sqlState: (error) => error.code,
    runsAfterFailedBegin: true,
    busy: ({ knex }) => knex.client.pool.numUsed(),
    close: ({ knex }) => knex.destroy(),
  },
  TypeORM: {
    serializable: "SERIALIZABLE",
    rows: (handle, text) => handle.query(text),
    sqlState: (error) => error.driverError?.code,
    busy: ({ source }) => busyIn(source.driver.master),
    close: ({ source }) => source.destroy(),
  },
  Sequelize: {
    serializable: { isolationLevel: "SERIALIZABLE" },
    rows: (transaction, text, { sequelize }) =>
      sequelize.query(text, { transaction, type: QueryTypes.SELECT }),
    sqlState: (error) => error.parent?.code,
    busy: ({ sequelize }) => sequelize.connectionManager.pool.using,
    close: ({ sequelize }) => sequelize.close(),
  },
};

const level = (name) => `{ isolationLevel: ${name} }`;

/** For each block: the type of `db.current`, options that compile, and misspelt ones. */
export const types = {
  pg: ['Pick<Pool, "query">', '{ isolation: "serializable" }', '{ isolation: "serialisable" }'],
  postgres: ["ISql", '"isolation level serializable"', '"isolation level serialisable"'],
  Kysely: ["Kysely<{ items: { name: string } }>", '"serializable"', '"serialisable"'],
  Drizzle: ["NodePgDatabase", level('"serializable"'), level('"serialisable"')],
  Knex: ["Knex<any, unknown[]>", level('"serializable"'), level('"serialisable"')],
  TypeORM: ['import("typeorm").EntityManager', '"SERIALIZABLE"', '"SERIALISABLE"'],
  Sequelize: [
    "Transaction | null",
    level('(await import("sequelize")).Transaction.ISOLATION_LEVELS.SERIALIZABLE'),
    level('"SERIALISABLE"'),
  ],
  PGlite: ['Pick<Transaction, "query" | "sql" | "exec">', "undefined", '"serializable"'],
  Prisma: ["Prisma.TransactionClient", level('"Serializable"'), level('"Serialisable"')],
};

/** Generating Prisma's client needs a download, so this declares the parts that the block uses. */
export const prismaStandIn = {
  "generated/prisma/client.ts": `
    export declare namespace Prisma {
      type TransactionIsolationLevel = "ReadUncommitted" | "ReadCommitted" | "RepeatableRead" | "Serializable";
      type TransactionClient = Omit<PrismaClient, "$transaction">;
    }
    export interface PrismaClient {
      $queryRaw<T = unknown>(query: TemplateStringsArray, ...values: any[]): Promise<T>;
      $transaction<R>(
        work: (client: Prisma.TransactionClient) => Promise<R>,
        options?: { maxWait?: number; timeout?: number; isolationLevel?: Prisma.TransactionIsolationLevel },
      ): Promise<R>;
    }`,
  "prisma.ts": `export declare const prisma: import("./generated/prisma/client.js").PrismaClient;`,
};
