// Decorators above a transaction and inside one, on a driver whose statements wrapkit cannot see.
import * as kit from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { afterCommit, transactional } from "wrapkit/db";
import { advance, sleep, track } from "../../support/helpers.js";
import { answerOf, finish, layer, ledger, useLayers } from "../../support/layers.js";

const lines = useLayers();

describe.each([
  ["on its member", (above, below) => layer(above, below)],
  ["on a calling method", (above, below) => (body) => layer(above)(layer(below)(body))],
])("@invalidates above a transaction, %s", (_, arrange) => {
  function users(body, ...commits) {
    const { db, rows } = ledger(...commits);
    const store = memoryStore();
    const count = layer(cached({ name: "count", ttl: "1h", tags: ["rows"], store }))(
      () => rows.length,
    );
    const add = arrange(
      invalidates({ tags: ["rows"], store }),
      transactional(db),
    )(() => (db.current.push("row"), body?.(count)));
    return { rows, count, add };
  }

  test("takes effect before the first hook, and again when its call ends", async () => {
    const seen = [];
    const { rows, count, add } = users((count) =>
      afterCommit(async () => {
        seen.push(await count());
        rows.push("the hook's row");
      }),
    );
    await count();
    await add();
    expect([seen, await count()]).toEqual([[1], 2]);
  });

  test("is repeated after a lost answer to COMMIT", async () => {
    const { rows, count, add } = users(undefined, { is: "lost" });
    expect(await answerOf(add())).toBe("COMMIT_UNKNOWN");
    // The server is still at work on that COMMIT.
    const late = rows.splice(0);
    expect(await count()).toBe(0);
    rows.push(...late);
    await advance(5000);
    expect(await count()).toBe(1);
  });
});

test("the result's tags are removed before the hooks of its own member's transaction", async () => {
  const { db, rows } = ledger();
  const store = memoryStore();
  const count = layer(cached({ name: "n", ttl: "1h", tags: ["made"], store }))(() => rows.length);
  let seen;
  const add = layer(
    invalidates({ resultTags: (tag) => [tag], store }),
    transactional(db),
  )(() => {
    db.current.push("row");
    afterCommit(async () => (seen = await count()));
    return "made";
  });
  await count();
  await add();
  expect(seen).toBe(1);
});

test("resultTags that cannot read the result yet at the commit report nothing", async () => {
  const resultTags = jest.fn(({ made }) => [made.tag]);
  await layer(
    invalidates({ resultTags, store: memoryStore() }),
    kit.mapResult((made) => ({ made })),
    transactional(ledger().db),
  )(() => ({ tag: "a" }))();
  expect([resultTags.mock.results.at(-1).value, lines]).toEqual([["a"], []]);
});

test.each([
  [true, [expect.stringMatching(/^warn: @timeout on Hints.load left work running that has used/)]],
  [false, []],
])("late work that has used the transaction (%p) leaves it to commit", async (isUsed, warnings) => {
  const { db, rows } = ledger();
  class Hints {
    @kit.timeout(10) async load() {
      if (isUsed) void db.current;
      await sleep(100);
    }
  }
  const place = () => db.run(() => answerOf(new Hints().load()).then(() => db.current.push("a")));
  expect([await finish(place()), await finish(place()), rows]).toEqual(["ok", "ok", ["a", "a"]]);
  expect(lines).toEqual(warnings);
});

test("late work of db.run on a second database is named too", async () => {
  const [first, second] = [ledger(), ledger()];
  const slow = () => second.db.run(() => sleep(20).then(() => first.db.current));
  const work = () => answerOf(layer(kit.timeout(10, { cascade: true }))(slow)());
  expect(await finish(first.db.run(() => work().then(() => sleep(50))))).toBe("ok");
  expect(lines).toEqual([expect.stringContaining("db.run left work running")]);
});

test("@concurrency above @transactional warns once when it is called inside a transaction", async () => {
  const { db } = ledger();
  class Stock {
    @kit.concurrency(4) @transactional(db) async reserve() {}
    @kit.concurrency(4) async count() {}
  }
  const stock = new Stock();
  await stock.reserve();
  await db.run(() => stock.count());
  expect(lines).toEqual([]);
  track(db.run(() => Promise.all([stock.reserve(), stock.reserve()])));
  await advance();
  expect(lines).toEqual([expect.stringMatching(/^warn: @concurrency on Stock.reserve .*slot/)]);
});
