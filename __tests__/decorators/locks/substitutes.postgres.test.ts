import { batched, debounce, fallback, retry, stack, timeout } from "wrapkit";
import { database, pgDatabase, transactional } from "wrapkit/db";
import { exclusive, idempotent, memoryLocks, postgresLocks } from "wrapkit/locks";
import { resetAll } from "wrapkit/testing";
import { advance, never, sleep, track, useFakeTimers } from "../../support/helpers.js";
import { usePostgres } from "../db/setup.js";

const once = (store = memoryLocks()) =>
  idempotent({ name: "pay", store, key: () => "key", lease: 100 });
const substitute = () => fallback(() => "try later");

describe("under a lease", () => {
  useFakeTimers();
  afterEach(resetAll);

  async function twice(call, gap) {
    const first = track(call());
    await advance(gap);
    const second = track(call());
    await advance(50);
    return [first, second].map(({ value, error }) => error?.code ?? value);
  }

  test("a substitute frees the key", async () => {
    const body = jest.fn().mockRejectedValueOnce("down").mockResolvedValue("paid");
    expect(await twice(stack(once(), substitute())(body), 1)).toEqual(["try later", "paid"]);
  });

  test("work that succeeds behind a substitute is recorded", async () => {
    const call = stack(once(), substitute(), timeout(10))(() => sleep(30).then(() => "paid"));
    expect(await twice(call, 30)).toEqual(["try later", "paid"]);
  });

  test("an attempt that succeeds after a substitute was rejected is recorded", async () => {
    const body = jest.fn().mockRejectedValueOnce("down").mockResolvedValueOnce("paid");
    const policy = stack(
      once(),
      retry({ delay: 0, until: (result) => result === "paid" }),
      substitute(),
    );
    expect(await twice(policy(body), 1)).toEqual(["paid", "paid"]);
  });

  test("work that succeeds while a substitute is being made is recorded", async () => {
    const slow = fallback(() => sleep(40).then(() => "try later"));
    expect(
      await twice(
        stack(once(), slow, timeout(10))(() => sleep(30).then(() => "paid")),
        60,
      ),
    ).toEqual(["try later", "paid"]);
  });

  test("a batch that succeeds late is recorded", async () => {
    const warn = jest.spyOn(console, "warn").mockImplementation(() => {});
    const body = jest.fn(() =>
      sleep(30).then(
        () =>
          new Map([
            [1, "paid"],
            [2, "another's"],
          ]),
      ),
    );
    const many = stack(once(), timeout(10), batched)(body);
    expect(await twice(() => many([1]), 40)).toEqual(["TIMEOUT", new Map([[1, "paid"]])]);
    expect(warn).toHaveBeenCalledTimes(1);
    warn.mockRestore();
  });

  test("a batch that all its callers have left, and that rolled back, frees each key", async () => {
    const db = database({}, { begin: (work) => work({}), query: false });
    const policy = idempotent({ name: "pay", store: memoryLocks(), key: (ids) => ids });
    const body = jest.fn(async () => new Map()).mockImplementationOnce(() => sleep(30));
    const many = stack(policy, timeout(10), batched, transactional(db))(body);
    expect(await twice(() => Promise.all([many([1]), many([2])]), 40)).toEqual([
      "TIMEOUT",
      [new Map(), new Map()],
    ]);
  });

  test("a call that @exclusive skipped frees the key", async () => {
    const lock = exclusive({ name: "job", store: memoryLocks(), skip: true });
    track(lock(() => sleep(10))());
    expect(
      await twice(
        stack(once(), lock)(async () => "paid"),
        10,
      ),
    ).toEqual([undefined, "paid"]);
  });

  test("a COMMIT that is never answered keeps the key past ten leases", async () => {
    const db = database({}, { begin: (work) => work({}).then(never), query: false });
    const call = stack(once(), timeout(10), transactional(db))(async () => "paid");
    expect(await twice(call, 2000)).toEqual(["COMMIT_UNKNOWN", "RESULT_UNAVAILABLE"]);
  });

  test("holdAtLeast outlasts an attempt that hangs", async () => {
    const lock = exclusive({
      name: "job",
      store: memoryLocks(),
      lease: 100,
      holdAtLeast: "1h",
      wait: 0,
    });
    const body = jest.fn().mockImplementationOnce(never).mockResolvedValue("done");
    expect(await twice(stack(lock, retry({ delay: 0 }), timeout(10))(body), 2000)).toEqual([
      "done",
      "LOCKED",
    ]);
  });

  test.each([Buffer.alloc(0), new Set(), new Date(NaN)])("%p is no key", async (key) => {
    await expect(
      idempotent({ name: "pay", store: memoryLocks(), key: () => key })(never)(),
    ).rejects.toThrow("empty or missing");
  });
});

describe("on postgresLocks", () => {
  const pg = usePostgres();
  let db, store;
  beforeEach(async () => {
    store = postgresLocks((db = pgDatabase(pg.pool)));
    await pg.admin.query(store.schema);
  });

  test("a substitute rolls back the work and the record", async () => {
    const ending = jest.fn().mockRejectedValueOnce("down").mockResolvedValue("paid");
    const call = stack(
      once(store),
      substitute(),
    )(() => db.current.query("insert into items values ('a')").then(ending));
    expect([await call(), await call(), await pg.stored()]).toEqual(["try later", "paid", ["a"]]);
  });

  test.each([
    ["retry", () => retry],
    ["debounce", () => debounce(1)],
    ["exclusive", () => exclusive({ name: "job", store })],
  ])("@%s below is refused, also with a store that is injected", async (name, make) => {
    const message = `put @${name} above @idempotent`;
    expect(() => stack(once(store), make())(never)).toThrow(message);
    await expect(
      stack(
        once(() => store),
        make(),
      )(never)(),
    ).rejects.toThrow(message);
  });
});
