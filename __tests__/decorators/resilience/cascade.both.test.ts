import * as kit from "wrapkit";
import { afterCommit, outsideTransaction, transactional } from "wrapkit/db";
import { exclusive, memoryLocks } from "wrapkit/locks";
import { forms } from "../../support/forms.js";
import { advance, sleep, track } from "../../support/helpers.js";
import {
  abortsAfter,
  answerOf,
  awaiting,
  fail,
  finish,
  layer,
  ledger,
  useLayers,
} from "../../support/layers.js";

const { callSignal, timeout } = kit;
useLayers();

const deadline = (ms = 50) => timeout(ms, { cascade: true });

describe.each(forms)("on %s", (_title, form) => {
  test("callSignal() gives the deadline after an await and in called methods", async () => {
    const got = [];
    const note = async () => {
      got.push(callSignal());
      await null;
      got.push(callSignal());
    };
    const { call } = form(deadline(), async () => {
      for (const called of [note, layer(kit.retry)(note), layer(awaiting)(note)]) await called();
      await sleep(100);
      await note();
    });
    expect(await finish(call())).toBe("TIMEOUT");
    expect([got.length, new Set(got).size, got[0].reason.code]).toEqual([8, 1, "TIMEOUT"]);
  });
});

test("the signal is gone once the call has ended", async () => {
  let later;
  await layer(deadline())(() => void (later = sleep(10).then(callSignal)))();
  await advance(10);
  expect(await later).toBeUndefined();
});

/** Each gives a method whose next call has to wait for a second. */
const waits = [
  ["a backoff", () => layer(kit.retry({ delay: "1s", jitter: "none" }))(fail)],
  ["a queue", () => busy(kit.concurrency(1))],
  ["a rate limit", () => busy(kit.rateLimit({ limit: 1, per: "1s", wait: true }))],
  ["a lock", () => busy(exclusive({ name: "job", store: memoryLocks() }))],
  ["a shared run", () => busy(kit.memoize)],
  ["a longer timeout", () => layer(timeout("5s"))(() => sleep(1000))],
];

function busy(decorator) {
  const method = layer(decorator)(() => sleep(1000));
  track(method());
  return method;
}

describe.each(waits)("a called method's wait for %s", (_, make) => {
  async function calledUnder(decorator, ...args) {
    const method = make();
    let called;
    track(
      layer(decorator)(() => sleep(1).then(() => (called = track(method())) && sleep(99)))(...args),
    );
    await advance(50);
    return called;
  }

  test("ends at the deadline", async () => {
    expect(await calledUnder(deadline())).toMatchObject({ error: { code: "TIMEOUT" } });
  });

  test("ends when the caller aborts", async () => {
    const called = await calledUnder(deadline("1s"), abortsAfter(50));
    expect(called).toMatchObject({ error: { message: "left" } });
  });

  test("goes on without cascade", async () => {
    expect(await calledUnder(timeout(50))).toEqual({});
  });
});

test.each([
  ["@transactional", (db, work) => layer(transactional(db))(work)()],
  ["db.run", (db, work) => db.run(work)],
])("it rolls back a %s that has not sent COMMIT, and starts no later one", async (_, transact) => {
  const { db, rows } = ledger();
  const answers = [];
  const save = (row, ms) => answerOf(transact(db, () => (db.current.push(row), sleep(ms))));
  const place = layer(deadline())(async () => {
    answers.push(await save("in time", 10), await save("slow", 100), await save("late", 0));
  });
  expect(await finish(place())).toBe("TIMEOUT");
  expect([answers, rows]).toEqual([["ok", "TIMEOUT", "TIMEOUT"], ["in time"]]);
});

test("the nearer of two deadlines holds, and the outer one reaches through it", async () => {
  const reasons = [];
  const inner = (ms) =>
    layer(deadline(ms))(async () => {
      await sleep(100);
      reasons.push(callSignal().reason.message);
    })();
  await finish(layer(deadline(50))(() => Promise.allSettled([inner(20), inner(80)]))());
  expect(reasons).toEqual([expect.stringContaining("20 ms"), expect.stringContaining("50 ms")]);
});

describe("it spares", () => {
  const saving = (db, ...decorators) =>
    layer(
      ...decorators,
      transactional(db),
    )(async () => {
      await sleep(100);
      callSignal()?.throwIfAborted();
      db.current.push("row");
    });

  test.each([
    ["a held call", (db) => saving(db, kit.debounce(10))()],
    ["a call that is held past it", (db) => saving(db, kit.debounce(80))()],
    ["work in outsideTransaction", (db) => outsideTransaction(saving(db))],
    ["a hook", (db) => db.run(() => afterCommit(saving(db)))],
    ["a hook outside a transaction", (db) => afterCommit(saving(db))],
  ])("%s", async (_, work) => {
    const { db, rows } = ledger();
    const answer = await finish(layer(deadline())(() => Promise.all([work(db), sleep(300)]))());
    expect([answer, rows]).toEqual(["TIMEOUT", ["row"]]);
  });

  test("the hooks of a COMMIT that was in flight", async () => {
    const { db } = ledger({ takes: 100 });
    const hook = jest.fn();
    const answer = await finish(layer(deadline())(() => db.run(() => afterCommit(hook)))());
    expect([answer, hook.mock.calls]).toEqual(["TIMEOUT", [[]]]);
  });

  test.each([
    [true, ["row"]],
    [false, []],
  ])("a shared run only if another caller wants it: %p", async (isWanted, stored) => {
    const { db, rows } = ledger();
    const shared = layer(kit.memoize)(saving(db));
    track(layer(deadline())(shared)());
    await advance(10);
    if (isWanted) track(shared());
    await advance(200);
    expect(rows).toEqual(stored);
  });
});

test("on a stream it covers the methods that each item calls", async () => {
  const page = layer(kit.retry({ delay: "1s", jitter: "none" }))(fail);
  let called;
  class Feed {
    @timeout(50, { cascade: true }) async *items() {
      yield 1;
      await null;
      called = await answerOf(page());
    }
  }
  const items = new Feed().items();
  await items.next();
  const second = answerOf(items.next());
  await advance(50);
  expect([await second, called]).toEqual(["TIMEOUT", "TIMEOUT"]);
});

test("cascade has to be a boolean", () => {
  expect(() => timeout(1, { cascade: "yes" })).toThrow("cascade must be");
});
