import { createHash } from "node:crypto";
import { sql as drizzleSql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { Kysely, PostgresDialect, sql as kyselySql } from "kysely";
import { drain, retry, timeout } from "wrapkit";
import { afterCommit, database, outsideTransaction, pgDatabase, transactional } from "wrapkit/db";
import { exclusive, idempotent, postgresLocks } from "wrapkit/locks";
import { skipBackoff } from "wrapkit/testing";
import { advance, deferred } from "../../support/helpers.js";
import { usePostgres } from "../db/setup.js";
import { formatContract } from "./format-contract.js";
import { hold, outcome, useStoppedClock } from "./setup.js";
import { storeContract } from "./store-contract.js";

const it = usePostgres();
const ignore = () => {};
beforeAll(() => {
  // The pool's idle timers would be set under one clock and cleared under the other.
  it.admin.options.idleTimeoutMillis = 0;
});
beforeEach(async () => {
  it.pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
  await it.admin.query(
    `drop table if exists wrapkit_locks; ${postgresLocks(pgDatabase(it.pool)).schema}`,
  );
});

const query = async (text, values) => (await it.admin.query(text, values)).rows;
const keys = (table = "wrapkit_locks") => query(`select key from ${table}`);

/** For each driver: its database, how it inserts a row, and its options for SERIALIZABLE. */
const drivers = {
  pg(pool) {
    const db = pgDatabase(pool);
    const insert = (name) => db.current.query("insert into items (name) values ($1)", [name]);
    return { db, insert, serializable: { isolation: "serializable" } };
  },
  drizzle(pool) {
    const orm = drizzle(pool);
    const db = database(orm, {
      begin: (work, options) => orm.transaction(work, options),
      query: async (handle, ...template) => (await handle.execute(drizzleSql(...template))).rows,
    });
    const insert = (name) =>
      db.current.execute(drizzleSql`insert into items (name) values (${name})`);
    return { db, insert, serializable: { isolationLevel: "serializable" } };
  },
  kysely(pool) {
    const orm = new Kysely({ dialect: new PostgresDialect({ pool }) });
    const db = database(orm, {
      begin: (work, level) =>
        (level ? orm.transaction().setIsolationLevel(level) : orm.transaction()).execute(work),
      query: async (handle, ...template) => (await kyselySql(...template).execute(handle)).rows,
    });
    const insert = (name) => db.current.insertInto("items").values({ name }).execute();
    return { db, insert, serializable: "serializable" };
  },
};

describe.each(Object.keys(drivers))("postgresLocks through %s", (driver) => {
  let db, insert, serializable, store;
  beforeEach(() => {
    ({ db, insert, serializable } = drivers[driver](it.pool));
    store = postgresLocks(db);
  });

  describe("the contract:", () => {
    storeContract(
      () => ({
        store,
        other: postgresLocks(drivers[driver](it.pool).db),
        silence() {
          const { promise, resolve } = deferred();
          it.link.fault = () => promise;
          return () => {
            it.link.fault = ignore;
            resolve();
          };
        },
        age: (ms) =>
          query("update wrapkit_locks set expires = expires - $1 * interval '1 ms'", [ms]),
        records: () =>
          query(`select key, token, fingerprint, result,
            cast(extract(epoch from expires - clock_timestamp()) * 1000 as float8) as "left" from wrapkit_locks`),
      }),
      { inTransaction: true },
    );
  });

  const once = (options) =>
    idempotent({
      name: "place",
      store,
      key: (id) => id,
      fingerprint: () => 0,
      storeTimeout: "20s",
      ...options,
    });
  const placeRow = async (id, then = () => id) => (await insert(id), then());
  const broken = new Error("broken");
  const fail = () => Promise.reject(broken);

  describe("@idempotent", () => {
    test("commits the record with the work, and neither before", async () => {
      const first = await hold((work) => once()(placeRow)("a", work));
      expect([await it.stored(), await keys()]).toEqual([[], []]);
      await first.succeed("first");
      expect(await once()(placeRow)("a")).toBe("first");
      expect(await it.stored()).toEqual(["a"]);
      expect(
        await query("select items.xmin = locks.xmin as same from items, wrapkit_locks locks"),
      ).toEqual([{ same: true }]);
    });

    test("rolls both back when the method fails", async () => {
      await expect(once()(placeRow)("a", fail)).rejects.toBe(broken);
      expect([await it.stored(), await keys()]).toEqual([[], []]);
    });

    test("joins a caller's transaction, and rolls back with it", async () => {
      const place = once()(placeRow);
      const whole = db.run(async () => {
        expect([await place("a"), await place("a", fail)]).toEqual(["a", "a"]);
        throw broken;
      });
      await expect(whole).rejects.toBe(broken);
      expect([await it.stored(), await keys()]).toEqual([[], []]);
    });

    test("a replay or a refusal inside a transaction leaves that free to commit", async () => {
      await once()(placeRow)("a");
      await db.run(async () => {
        expect(await once()(placeRow)("a", fail)).toBe("a");
        expect(await outcome(once({ fingerprint: () => 1 })(placeRow)("a"))).toBe("KEY_REUSED");
        await insert("b");
      });
      expect(await it.stored()).toEqual(["a", "b"]);
    });

    test("a method that calls itself with its key gets LOCKED", async () => {
      const place = once()(placeRow);
      expect(await place("a", () => outcome(place("a")))).toBe("LOCKED");
      expect(await it.stored()).toEqual(["a"]);
    });

    test("records nothing for a method that caught a failed statement", async () => {
      const place = once()(placeRow);
      expect(await outcome(place("a", () => insert("\0").catch(ignore)))).toBe("ROLLED_BACK");
      expect([await it.stored(), await keys()]).toEqual([[], []]);
    });

    test.each([
      ["the answer to COMMIT is lost", "lose", "first"],
      ["COMMIT never arrives", "cut", "second"],
    ])("does the work once when %s", async (_what, fault, result) => {
      const place = once()(placeRow);
      void it.link.once(/commit\0/i, fault);
      expect(await outcome(place("a", () => "first"))).toBe("COMMIT_UNKNOWN");
      // The server needs a moment to notice the broken connection, and until then the key is busy.
      const insist = retry({ attempts: 200, delay: 20, maxDelay: 200 })(place);
      expect(await insist("a", () => "second")).toBe(result);
      expect(await it.stored()).toEqual(["a"]);
    });

    test("above a @transactional that has options, it fails and says which goes on top", async () => {
      const place = once()(transactional(db, { options: serializable })(placeRow));
      await expect(place("a")).rejects.toThrow("put @transactional above @idempotent");
      expect([await it.stored(), await keys()]).toEqual([[], []]);
    });

    test("under @retry and a serializable @transactional, each key is placed once", async () => {
      class Orders {
        @retry({ attempts: 50_000 })
        @transactional(db, { options: serializable })
        @once()
        async place(id) {
          await insert(id);
          return { id };
        }
      }
      const ids = ["a", "b", "c"].flatMap((id) => [id, id, id]);
      const restore = skipBackoff();
      try {
        expect(await Promise.all(ids.map((id) => new Orders().place(id)))).toEqual(
          ids.map((id) => ({ id })),
        );
      } finally {
        restore();
      }
      expect(await it.stored()).toEqual(["a", "b", "c"]);
    });

    test("fails closed without its table", async () => {
      await query("drop table wrapkit_locks");
      await expect(once()(placeRow)("a")).rejects.toMatchObject({
        code: "LOCK_STORE_FAILED",
        cause: expect.anything(),
      });
      expect(await it.stored()).toEqual([]);
    });
  });

  test("table may name a schema, and schema may be run again", async () => {
    const named = postgresLocks(db, { table: "App.order" });
    await query('drop schema if exists "App" cascade; create schema "App"');
    await query(named.schema);
    await once({ store: named })(placeRow)("a");
    await query(named.schema);
    expect(await keys('"App"."order"')).toHaveLength(1);
    expect(await keys()).toEqual([]);
  });

  test("sweep deletes every expired row and no other, and gives their number", async () => {
    await once()(placeRow)("a");
    await query(`insert into wrapkit_locks
      select n, 't', '', null, now() - interval '1 second' from generate_series(1, 5001) n`);
    expect([await store.sweep(), await store.sweep()]).toEqual([5001, 0]);
    expect(await once()(placeRow)("a", fail)).toBe("a");
  });

  if (driver !== "pg") return;

  test("sweep passes over an expired row that a running call has taken", async () => {
    await once()(placeRow)("a");
    await query("update wrapkit_locks set expires = now() - interval '1 second'");
    const second = await hold((work) => once()(placeRow)("a", work));
    expect(await store.sweep()).toBe(0);
    await second.succeed("second");
    expect(await once()(placeRow)("a")).toBe("second");
  });

  test("a real conflict is tried again, and only the attempt that committed is recorded", async () => {
    await query("insert into items values ('stock', 1)");
    let attempts = 0;
    class Orders {
      @retry({ delay: 0 })
      @transactional(db, { options: serializable })
      @once()
      async place(id) {
        await insert(id);
        if (++attempts === 1) await query("update items set code = 2 where name = 'stock'");
        await db.current.query("update items set code = code + 10 where name = 'stock'");
        return attempts;
      }
    }
    expect([await new Orders().place("a"), await new Orders().place("a")]).toEqual([2, 2]);
    expect(await query("select * from items order by name")).toEqual([
      { name: "a", code: null },
      { name: "stock", code: 12 },
    ]);
  });

  test("a COMMIT that the server refuses leaves the key free", async () => {
    const clash = () => db.current.query("insert into items (code) values (1), (1)").then(ignore);
    expect(await outcome(once()(placeRow)("a", clash))).toBe("23505");
    expect(await once()(placeRow)("a")).toBe("a");
    expect(await it.stored()).toEqual(["a"]);
  });

  // Both attempts would write in one transaction, and nothing would roll the first back.
  test("@retry below @idempotent is refused, as it is below @transactional", async () => {
    const then = jest.fn().mockRejectedValueOnce(broken);
    const defineAndCall = async () => once()(retry({ delay: 0 })(placeRow))("a", then);
    const end = await outcome(defineAndCall());
    expect(await it.stored()).toEqual([]);
    expect(end).toMatchObject({ name: "TypeError", message: expect.stringContaining("@retry") });
  });

  describe("with a @timeout", () => {
    useStoppedClock();
    test.each([
      ["above", () => timeout("5s")(once()(placeRow))],
      ["below", () => once()(timeout("5s")(placeRow))],
    ])("%s, the record rolls back with work that succeeds too late", async (_where, make) => {
      const first = await hold((work) => make()("a", work));
      await advance(5000);
      expect(await first.succeed("late")).toBe("TIMEOUT");
      expect(await drain()).toBe(true);
      expect([await it.stored(), await keys()]).toEqual([[], []]);
    });
  });

  test("@exclusive above @transactional holds its lock until the commit is over", async () => {
    const lock = exclusive({ name: "job", store, wait: 0, storeTimeout: "20s" });
    let afterwards;
    const peek = async () => (afterwards = await outcome(lock(async () => "ran")()));
    await lock(transactional(db)(placeRow))("a", () => afterCommit(peek));
    expect([afterwards, await it.stored(), await keys()]).toEqual(["LOCKED", ["a"], []]);
  });

  test("@exclusive is refused in a transaction of its own database too", async () => {
    const lock = exclusive({ name: "job", store, storeTimeout: "20s" });
    expect(() => transactional(db)(lock(placeRow))).toThrow(/put @exclusive above @transactional/);
    await expect(db.run(() => lock(placeRow)("a"))).rejects.toThrow(/inside a transaction/);
    expect(await db.run(() => outsideTransaction(() => lock(placeRow)("b")))).toBe("b");
    expect(await it.stored()).toEqual(["b"]);
  });

  test("@idempotent is refused in a transaction of another database", async () => {
    const another = database({}, { begin: (work) => work({}), query: false });
    expect(() => transactional(another)(once()(placeRow))).toThrow(TypeError);
    await expect(another.run(() => once()(placeRow)("a"))).rejects.toThrow(/own postgresLocks/);
    expect(await it.stored()).toEqual([]);
  });

  test("a database and a store that are injected work together", async () => {
    class Orders {
      db = db;
      store = store;
      @transactional((self) => self.db)
      @once({ store: (self) => self.store })
      async place(id) {
        await insert(id);
      }
    }
    await new Orders().place("a");
    await new Orders().place("a");
    expect(await it.stored()).toEqual(["a"]);
  });

  test("a running call holds the advisory lock that docs/lock-format.md describes", async () => {
    const rows = await once()(async () => {
      const [{ key }] = (await db.current.query("select key from wrapkit_locks")).rows;
      const id = createHash("sha256").update(key).digest().readBigInt64BE();
      return query("select pg_try_advisory_xact_lock($1) as free", [id]);
    })("a");
    expect(rows).toEqual([{ free: false }]);
  });

  describe("the stored format", () => {
    formatContract("postgres", () => ({
      store,
      // A running call's row can be seen only from its own transaction.
      read: async () =>
        (await db.current.query("select key, token, fingerprint, result from wrapkit_locks")).rows,
      async load(rows) {
        for (const { key, token, fingerprint, result } of rows)
          await query(
            "insert into wrapkit_locks values ($1, $2, $3, $4, now() + interval '10 minutes')",
            [key, token, fingerprint, result],
          );
      },
    }));
  });
});

test.each(["", "a.b.c", 'a"b', "locks; drop table items", "1st", "x".repeat(64)])(
  "postgresLocks refuses the table %j",
  (table) => {
    expect(() => postgresLocks(pgDatabase(it.pool), { table })).toThrow(/postgresLocks.*table/);
  },
);

test("postgresLocks needs a database with a query function", () => {
  expect(() => postgresLocks(it.pool)).toThrow(/database\(\) or pgDatabase\(\)/);
  const mute = database({}, { begin: (work) => work({}), query: false });
  expect(() => postgresLocks(mute)).toThrow(/query: false/);
});
