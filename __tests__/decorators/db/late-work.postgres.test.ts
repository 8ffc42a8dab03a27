// A called method's late work inside a transaction of pgDatabase, which sees each statement.
import { retry, timeout } from "wrapkit";
import { pgDatabase, transactional } from "wrapkit/db";
import { idempotent, postgresLocks } from "wrapkit/locks";
import { deferred } from "../../support/helpers.js";
import { codeOf, usePostgres } from "./setup.js";

const it = usePostgres();
const INSERT = "insert into items (name) values ('late')";

/** A repository whose `send` times out once it has sent a statement, and runs on until `resume()`. */
function service() {
  const db = pgDatabase(it.pool);
  const stall = deferred();
  class Repository {
    runs = 0;
    @timeout(20) async send(statement) {
      this.runs++;
      if (statement) await db.current.query(statement);
      await stall.promise;
    }
    @timeout(20) async writeLater(written) {
      await stall.promise;
      await db.current.query(INSERT).finally(written);
    }
    @retry({ delay: 1, when: () => true, repeatWrites: true }) async insist(statement) {
      await this.send(statement);
    }
  }
  class Service {
    @transactional(db) async around(work) {
      await db.current.query("insert into items (name) values ('own')");
      await codeOf(work());
    }
  }
  const run = (work) => new Service().around(work).finally(stall.resolve);
  return { db, run, repository: new Repository(), resume: stall.resolve };
}

test.each([
  INSERT,
  `with moved as (${INSERT} returning name) select from moved`,
  `select 1; ${INSERT}`,
  `select 1 -- it's one\n; ${INSERT}`,
  `select $$it's$$; ${INSERT}`,
  { text: INSERT },
])("late work that has sent %p dooms it, and is named", async (statement) => {
  const { run, repository } = service();
  await expect(run(() => repository.send(statement))).rejects.toMatchObject({
    code: "ROLLED_BACK",
    message: expect.stringContaining("Repository.send left work running"),
    cause: { code: "TIMEOUT" },
  });
  expect(await it.stored()).toEqual([]);
});

test.each([
  undefined,
  "select 1",
  "  SELECT 1;",
  "select ';', 2",
  "-- a hint\n/* cached */ (select 1)",
])("after late work that has sent %p it commits, in silence", async (statement) => {
  const { run, repository } = service();
  await run(() => repository.send(statement));
  expect([await it.stored(), it.logger.lines]).toEqual([["own"], []]);
});

test("late work that writes only after its timeout dooms it too", async () => {
  const { run, repository, resume } = service();
  const written = deferred();
  const work = () =>
    repository.writeLater(written.resolve).finally(() => (resume(), written.promise));
  expect([await codeOf(run(work)), await it.stored()]).toEqual(["ROLLED_BACK", []]);
});

test.each([
  [INSERT, 1, "ROLLED_BACK"],
  ["select 1", 3, "resolved"],
])("after late work that has sent %p, a @retry makes %d attempts", async (sent, runs, answer) => {
  const { run, repository } = service();
  expect([await codeOf(run(() => repository.insist(sent))), repository.runs]).toEqual([
    answer,
    runs,
  ]);
});

test.each([
  [INSERT, false, 1, 0],
  [INSERT, undefined, 3, 1],
  ["select 1", false, 3, 0],
  ["select 1", undefined, 3, 0],
])(
  "an attempt that sent %p and failed, with repeatWrites %p, is made %d times",
  async (statement, repeatWrites, attempts, warnings) => {
    const { db, run } = service();
    const body = jest.fn(() => db.current.query(statement).then(() => Promise.reject("down")));
    await run(retry({ delay: 1, repeatWrites })(body));
    expect([body.mock.calls.length, it.logger.lines.length]).toEqual([attempts, warnings]);
  },
);

test("on postgresLocks, a failure after a called method's write frees the key whatever repeatWrites says", async () => {
  const db = pgDatabase(it.pool);
  const store = postgresLocks(db);
  await it.admin.query(store.schema);
  const insert = transactional(db)(() => db.current.query(INSERT));
  const mail = jest.fn().mockRejectedValueOnce("down");
  const once = idempotent({ name: "place", store, key: () => "k", repeatWrites: false });
  const place = once(() => insert().then(() => mail()));
  const answers = [await codeOf(place()), await codeOf(place()), await codeOf(place())];
  expect([answers, await it.stored()]).toEqual([["down", "resolved", "resolved"], ["late"]]);
});
