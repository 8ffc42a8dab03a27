import type { Pool, QueryResult } from "pg";
import { batched, retry } from "wrapkit";
import { database, pgDatabase, transactional, type Database, type PgOptions } from "wrapkit/db";
import { same } from "./same.js";

declare const pool: Pool;
const db = pgDatabase(pool);
same<Promise<QueryResult<{ id: number }>>>()(db.current.query<{ id: number }>("select 1 as id"));
same<Promise<string>>()(db.run(async () => "done"));
// @ts-expect-error: a transaction's handle cannot end the pool
db.current.end();
// @ts-expect-error: misspelt
db.run(() => {}, { options: { isolation: "serialisable" } });

interface Orm {
  find(): string;
  transaction<T>(work: (orm: Orm) => Promise<T>, config?: Config): Promise<T>;
}
interface Config {
  level?: "strict" | "loose";
}
declare const orm: Orm;
const own = database(orm, {
  begin: (work, options?: Config) => orm.transaction(work, options),
  query: false,
});
const plain = database(orm, {
  begin: (work) => orm.transaction(work),
  query: async (handle) => [handle.find()],
});
same<Orm>()(own.current);

export class Orders {
  constructor(readonly injected: Database<Pick<Pool, "query">, PgOptions>) {}

  @retry({ delay: 10 })
  @transactional(db, { options: { isolation: "serializable", readOnly: false } })
  async place() {}
  @transactional((self) => self.injected, { options: { isolation: "serializable" } })
  async viaSelf() {}
  @transactional(own, { options: { level: "strict" } }) async strict() {}
  // @ts-expect-error: misspelt
  @transactional(db, { options: { isolation: "serialisable" } }) async misspelt() {}
  // @ts-expect-error: misspelt
  @transactional((self) => self.injected, { options: { isolation: "serial" } })
  async misspeltViaSelf() {}
  // @ts-expect-error: another driver's option
  @transactional(own, { options: { isolation: "serializable" } }) async foreign() {}
  // @ts-expect-error: this adapter passes no options on
  @transactional(plain, { options: { level: "strict" } }) async ignored() {}
  // @ts-expect-error: a pool is no database
  @transactional(pool) async raw() {}
  // @ts-expect-error: sync
  @transactional(db) sync() {}
}

export class Users {
  tenant = "acme";
  @batched async bare(ids: readonly number[]) {
    return new Map(ids.map((id) => [id, { id }]));
  }
  @batched({ max: (self) => self.tenant.length, key: (_ids, language) => language.toLowerCase() })
  async many(ids: string[], language: string): Promise<Map<string, string>> {
    return new Map([[ids[0]!, language]]);
  }
  // @ts-expect-error: no Map
  @batched() async rows(ids: string[]) {
    return ids;
  }
}
same<Promise<Map<number, { id: number }>>>()(new Users().bare([1]));
