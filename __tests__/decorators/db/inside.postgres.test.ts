import * as kit from "wrapkit";
import { cached, invalidate, invalidates, memoryStore } from "wrapkit/cache";
import { afterCommit, outsideTransaction, pgDatabase, transactional } from "wrapkit/db";
import { deferred } from "../../support/helpers.js";
import { codeOf, usePostgres } from "./setup.js";

const pg = usePostgres();
let db, count;
beforeEach(() => {
  db = pgDatabase(pg.pool);
  count = jest.fn(async () => (await db.current.query("select from items")).rowCount);
});
const insert = () => db.current.query("insert into items values ('a')");
const undone = (work) =>
  db
    .run(() => work().then(() => Promise.reject("undo")))
    .catch((error) => expect(error).toBe("undo"));

describe("@cached", () => {
  let store, total;
  beforeEach(() => {
    store = memoryStore();
    total = cached({ name: "total", ttl: "1h", tags: ["items"], store })(count);
  });

  test("reads, stores and shares nothing", async () => {
    await undone(async () => {
      await insert();
      expect(await Promise.all([total(), outsideTransaction(total)])).toEqual([1, 0]);
      expect(await total()).toBe(1);
    });
    expect([await total(), count.mock.calls.length]).toEqual([0, 3]);
  });

  test("warns once in work that has outlived its transaction", async () => {
    const over = deferred();
    const now = cached({ name: "now", ttl: "1h", store })(async () => "ran");
    const [late] = await db.run(() => [over.promise.then(now).then(() => now())]);
    over.resolve();
    expect([await late, pg.logger.lines]).toEqual([
      "ran",
      [expect.stringContaining("outsideTransaction")],
    ]);
  });

  describe.each([
    ["@invalidates", () => invalidates({ tags: ["items"], store })(async () => {})()],
    ["invalidate", () => invalidate(store, ["items"])],
    ["delete", () => cached.of(total).delete()],
    ["clear", () => cached.of(total).clear()],
  ])("%s", (_, remove) => {
    const write = async () => {
      await insert();
      await remove();
      await outsideTransaction(total);
    };

    test("takes effect after the commit, ahead of the hooks", async () => {
      let seen;
      await total();
      await db.run(async () => {
        afterCommit(async () => (seen = await total()));
        await write();
        expect(count).toHaveBeenCalledTimes(1);
      });
      expect(seen).toBe(1);
    });

    test("takes none after a rollback", async () => {
      await undone(write);
      expect([await total(), count.mock.calls.length]).toEqual([0, 1]);
    });

    test("takes effect after a lost answer", async () => {
      pg.link.once(/COMMIT/, "lose");
      expect([await codeOf(db.run(write)), await total()]).toEqual(["COMMIT_UNKNOWN", 1]);
    });

    test("takes effect after an abort, though the answer never comes", async () => {
      const [answer, controller] = [deferred(), new AbortController()];
      pg.link.once(/COMMIT/, answer.promise).then(async () => {
        while ((await pg.stored()).length === 0);
        controller.abort();
      });
      expect([await codeOf(transactional(db)(write)(controller.signal)), await total()]).toEqual([
        "COMMIT_UNKNOWN",
        1,
      ]);
      answer.resolve();
    });
  });
});

describe("@memoize", () => {
  let total;
  beforeEach(() => void (total = kit.memoize(count)));

  test("serves a settled hit", async () => {
    await total();
    expect(await db.run(() => insert().then(() => total()))).toBe(0);
  });

  test("runs a miss alone, and drops it with a rollback", async () => {
    await undone(async () => {
      await insert();
      expect(await Promise.all([total(), outsideTransaction(total), total()])).toEqual([1, 0, 1]);
    });
    expect(await total()).toBe(0);
  });

  test("keeps a miss once the transaction has committed, and not after a lost answer", async () => {
    const hasAfter = (promise) => codeOf(promise).then(() => kit.memoize.of(total).has());
    pg.link.once(/COMMIT/, "lose");
    expect(await hasAfter(db.run(() => total()))).toBe(false);
    await db.run(async () => expect(await hasAfter(total())).toBe(false));
    expect([await total(), count.mock.calls.length]).toEqual([0, 2]);
  });

  test("keeps nothing that an outer transaction then rolls back", async () => {
    await undone(() => insert().then(() => pgDatabase(pg.pool).run(() => total())));
    expect(await total()).toBe(0);
  });

  test.each(["delete", "clear"])("%s acts now, and again after the commit", async (control) => {
    await total();
    await db.run(async () => {
      await insert();
      kit.memoize.of(total)[control]();
      expect([await total(), await outsideTransaction(total)]).toEqual([1, 0]);
    });
    expect(await total()).toBe(1);
  });

  test("does not keep a miss that was deleted from outside before the commit", async () => {
    await db.run(() =>
      total().then(() => outsideTransaction(() => kit.memoize.of(total).delete())),
    );
    expect(kit.memoize.of(total).has()).toBe(false);
  });

  test("keeps a sync result at once, as @once does any", async () => {
    const [sync, first] = [kit.memoize(() => ({})), kit.once(count)];
    await undone(() =>
      insert()
        .then(first)
        .then(() => expect(sync()).toBe(sync())),
    );
    expect(await first()).toBe(1);
  });
});

test.each([
  ["@debounce", () => kit.debounce("1h")],
  ["@throttle", () => kit.throttle("1h", { leading: false })],
])(
  "a call that %s holds runs outside any transaction, even when it is flushed inside",
  async (_, make) => {
    const save = make()(insert);
    await undone(async () => {
      const saving = save();
      void kit.drain();
      await saving;
    });
    expect(await pg.stored()).toEqual(["a"]);
  },
);

describe("@retry", () => {
  const eager = kit.retry({ delay: 1, when: () => true });

  test("passes a database's error straight up, and still retries another", async () => {
    const statement = jest.fn(() => db.current.query("select 1/0"));
    const supplier = jest
      .fn()
      .mockRejectedValueOnce(Object.assign(new Error("down"), { code: "EPIPE" }));
    expect(await codeOf(db.run(() => eager(supplier)().then(eager(statement))))).toBe("22012");
    expect([supplier.mock.calls.length, statement.mock.calls.length]).toEqual([2, 1]);
  });

  test("stops once the transaction is doomed", async () => {
    const work = jest.fn(() => Promise.reject("down"));
    expect([await codeOf(db.run(eager(transactional(db)(work)))), work.mock.calls.length]).toEqual([
      "down",
      1,
    ]);
  });

  test("does not repeat a joined call that succeeded", async () => {
    const policy = kit.stack(
      eager,
      kit.after(() => Promise.reject("after")),
      transactional(db),
    );
    await db.run(() => codeOf(policy(async () => insert())()));
    expect(await pg.stored()).toEqual(["a"]);
  });
});

test("@batched shares a batch only within one transaction, and runs it there", async () => {
  const many = kit.batched(async (keys) => {
    const rows = await count();
    return new Map(keys.map((key) => [key, rows]));
  });
  await undone(async () => {
    await insert();
    const found = await Promise.all([
      many([1]),
      outsideTransaction(() => many([1])),
      db.run(() => many([2])),
    ]);
    expect([found.flatMap((map) => [...map.values()]), count.mock.calls.length]).toEqual([
      [1, 0, 1],
      2,
    ]);
  });
});

test("@memoize keeps no miss from a snapshot that is older than a clear", async () => {
  const total = kit.memoize(count);
  const write = () => insert().then(() => kit.memoize.of(total).clear());
  const read = () =>
    count()
      .then(() => outsideTransaction(write))
      .then(() => total());
  expect([
    await db.run(read, { options: { isolation: "repeatable read" } }),
    await total(),
  ]).toEqual([0, 1]);
});

test("a leading run that is rolled back ends its throttle's wait", async () => {
  const save = kit.throttle("1h", { trailing: false })(insert);
  await undone(() => save());
  await save();
  expect(await pg.stored()).toEqual(["a"]);
});

test("@transactional above a decorator that holds calls warns once", async () => {
  const save = transactional(db)(kit.debounce(1)(async () => {}));
  await Promise.all([save(), save()]);
  expect(pg.logger.lines).toEqual([expect.stringContaining("Put @debounce above it")]);
});

test("another database's whole transaction is retried", async () => {
  const work = jest.fn().mockRejectedValueOnce({ code: "40001" });
  await db.run(kit.retry({ delay: 1 })(transactional(pgDatabase(pg.pool))(work)));
  expect(work).toHaveBeenCalledTimes(2);
});
