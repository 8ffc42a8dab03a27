import { drain } from "wrapkit";
import { cached, invalidate, invalidates } from "wrapkit/cache";
import { deferred, memoryLogger } from "../../support/helpers.js";

/**
 * What `keep`, `staleIfError`, `backoff` and tags must do on any store. `fresh` and `pass` are those
 * of `describeStore`.
 *
 * @param age Makes all that is in the store so many milliseconds older, without waiting.
 */
export function describeFailures(fresh, pass, age) {
  const logger = memoryLogger();
  let common;
  beforeEach(async () => (common = { store: await fresh(), storeTimeout: "10s", logger }));

  function service(options) {
    const method = jest.fn(() => "old");
    const find = cached({ name: "rows", ttl: 20, tags: ["rows"], ...common, ...options })(
      async (...args) => method(...args),
    );
    return { method, find };
  }

  /** A service whose entry is past its ttl. */
  async function expired(options) {
    const made = service(options);
    await made.find();
    await pass(30);
    return made;
  }

  test("keep says whether and for how long, once for each load", async () => {
    const keep = jest.fn((_result, how) => how);
    const { find, method } = service({ ttl: "1m", keep });
    for (const how of [true, false, "20ms"]) await Promise.all([find(how), find(how)]);
    expect([method.mock.calls.length, keep.mock.calls]).toEqual([
      3,
      [
        ["old", true],
        ["old", false],
        ["old", "20ms"],
      ],
    ]);
    await pass(30);
    method.mockReturnValue("new");
    expect([await find(true), await find(false), await find("20ms")]).toEqual([
      "old",
      "new",
      "new",
    ]);
  });

  test("keep may outlast ttl, and its tags with it", async () => {
    // A load's claim and its tags last for ttl plus lockTtl, and only the write makes the tags last longer.
    const { find, method } = service({ ttl: "20s", lockTtl: "20s", keep: "1h" });
    await find();
    await age(60_000);
    await find();
    expect(method).toHaveBeenCalledTimes(1);
    await age(3_600_000);
    await find();
    expect(method).toHaveBeenCalledTimes(2);
  });

  describe.each([
    ["keep refuses", null],
    ["cannot be stored", new (class Money {})()],
  ])("after a refresh whose result %s", (_, result) => {
    const keep = (row) => row !== null;

    test("the stale entry is not served", async () => {
      const { find, method } = await expired({ stale: "1m", keep });
      method.mockReturnValue(result);
      expect(await find()).toBe("old");
      await drain();
      expect(await find()).toBe(result);
    });

    test("the old entry stands in for no failure", async () => {
      const { find, method } = await expired({ staleIfError: "1m", keep });
      method.mockReturnValueOnce(result).mockRejectedValue("down");
      expect(await find()).toBe(result);
      await expect(find()).rejects.toBe("down");
    });
  });

  test("the stale entry is not served after a refresh whose write fails", async () => {
    const { store } = common;
    const write = jest.fn(store.write);
    const { find, method } = await expired({ stale: "1m", store: { ...store, write } });
    write.mockRejectedValue(new Error("OOM command not allowed"));
    method.mockReturnValue("new");
    expect(await find()).toBe("old");
    await drain();
    expect(await find()).toBe("new");
  });

  /** Starts a load that outlasts its lock, and gives the call and the means to end the load. */
  async function lapsed({ find, method }) {
    const [started, slow] = [deferred(), deferred()];
    method.mockImplementationOnce(() => (started.resolve(), slow.promise));
    const call = find();
    await started.promise;
    await pass(60);
    return { call, slow };
  }

  test("an earlier load stores nothing after a result that keep refuses", async () => {
    const made = service({ ttl: "1m", lockTtl: 50, keep: (row) => row !== null });
    const { call, slow } = await lapsed(made);
    made.method.mockReturnValue(null);
    expect(await made.find()).toBe(null);
    slow.resolve("old");
    expect([await call, await made.find()]).toEqual(["old", null]);
  });

  test.each([
    ["fails", () => Promise.reject("down"), "old"],
    ["succeeds", () => "new", "new"],
  ])("staleIfError covers a slow failure after a later load %s", async (_, later, answer) => {
    await expired({ staleIfError: "1m" });
    const made = service({ ttl: "1m", staleIfError: "1m", lockTtl: 50 });
    const { call, slow } = await lapsed(made);
    made.method.mockImplementation(later);
    expect(await made.find()).toBe(answer);
    slow.reject("down");
    expect(await call).toBe(answer);
  });

  test("staleIfError is not served while loads succeed", async () => {
    const { find, method } = await expired({ staleIfError: "1m" });
    method.mockReturnValue("new");
    expect(await find()).toBe("new");
  });

  test("it answers for a failed load, and no process loads again during the backoff", async () => {
    const { find, method } = await expired({ staleIfError: "1m", backoff: "30s" });
    method.mockRejectedValue(new Error("down"));
    const other = service({ staleIfError: "1m" });
    expect([...(await Promise.all([find(), find()])), await find(), await other.find()]).toEqual(
      Array(4).fill("old"),
    );
    expect([method.mock.calls.length, other.method.mock.calls.length]).toEqual([2, 0]);
  });

  test("an entry does not stand in for a call with other tags, whose write would replace its own", async () => {
    const { find, method } = service({ staleIfError: "1m", key: () => 1, tags: (tag) => [tag] });
    await find("a");
    await pass(30);
    method.mockRejectedValue(new Error("down"));
    await expect(find("b")).rejects.toThrow("down");
    await invalidate(common.store, ["a"], { storeTimeout: "10s" });
    await expect(find("a")).rejects.toThrow("down");
  });

  test("after the backoff a load is tried again", async () => {
    const { find, method } = await expired({ staleIfError: "1m", backoff: 20 });
    method.mockRejectedValueOnce(new Error("down")).mockReturnValue("new");
    expect(await find()).toBe("old");
    await pass(30);
    expect(await find()).toBe("new");
  });

  test("it hides no fault of the caller's, and does not last for ever", async () => {
    const { find, method } = await expired({ staleIfError: "1m" });
    method.mockRejectedValue({ status: 404 });
    await expect(find()).rejects.toEqual({ status: 404 });

    const brief = await expired({ name: "brief", staleIfError: 5 });
    brief.method.mockRejectedValue("down");
    await expect(brief.find()).rejects.toBe("down");
  });

  test("an entry that was invalidated during the failing load is not served", async () => {
    const { find, method } = await expired({ staleIfError: "1m" });
    const [started, load] = [deferred(), deferred()];
    method.mockImplementation(() => (started.resolve(), load.promise));
    const call = find();
    await started.promise;
    await invalidate(common.store, ["rows"], { storeTimeout: "10s" });
    load.reject("down");
    await expect(call).rejects.toBe("down");
  });

  test("resultTags are removed after a success alone", async () => {
    const { find, method } = service({ ttl: "1m", tags: (id) => [`row:${id}`] });
    const insert = invalidates({ ...common, resultTags: (id) => [`row:${id}`] })(async (act) =>
      act(),
    );
    await find(7);
    method.mockReturnValue("new");
    await expect(insert(() => Promise.reject(7))).rejects.toBe(7);
    expect([await find(7), await insert(() => 7), await find(7)]).toEqual(["old", 7, "new"]);
  });

  test.each([
    [["a"], ["b"]],
    [["a"], ["a", "b"]],
    [["a", "b"], ["a"]],
    [[], ["a"]],
  ])("an entry with the tags %j is a miss for a call with %j", async (first, second) => {
    const { find, method } = service({ ttl: "1m", key: () => "one", tags: (tags) => tags });
    expect([await find(first), await find(first)]).toEqual(["old", "old"]);
    method.mockReturnValue("new");
    expect(await find(second)).toBe("new");
    method.mockReturnValue("newer");
    expect(await find([...second, ...second].reverse())).toBe("new");
    await invalidate(common.store, second.slice(-1), { storeTimeout: "10s" });
    expect(await find(second)).toBe("newer");
  });

  test("calls with other tags share neither a read nor a load", async () => {
    const options = { ttl: "1m", lockTtl: 50, key: () => "one", tags: (tag) => [tag] };
    const { find, method } = service(options);
    const [started, slow] = [deferred(), deferred()];
    method.mockImplementation((tag) => (tag === "a" ? (started.resolve(), slow.promise) : tag));
    const [first, second] = [find("a"), find("b")];
    await started.promise;
    await pass(100);
    expect([await second, await find("c")]).toEqual(["b", "c"]);
    slow.resolve("a");
    expect(await first).toBe("a");
  });

  test("calls with other tags wait for the lock, and do not take it from each other", async () => {
    const { find, method } = service({ ttl: "1m", key: () => "one", tags: (tag) => [tag] });
    const [started, slow] = [deferred(), deferred()];
    method.mockImplementation((tag) => (started.resolve(), slow.promise.then(() => tag)));
    const calls = [find("a")];
    await started.promise;
    for (const tag of "baba") {
      calls.push(find(tag));
      await pass(10);
    }
    expect(method.mock.calls).toEqual([["a"]]);
    slow.resolve();
    await pass(100);
    expect(await Promise.all(calls)).toEqual([..."ababa"]);
  });

  const unreadable = { encode: (value) => value, decode: () => JSON.parse("{") };

  test("a codec that can read nothing hangs nobody", async () => {
    const fleet = [1, 2, 3].map(() => service({ ttl: "1m", codec: unreadable }));
    let answers;
    Promise.all(fleet.flatMap(({ find }) => [find(), find()])).then((all) => (answers = all));
    while (!answers) await pass(20);
    expect(answers).toEqual(Array(6).fill("old"));
  });

  test("a stale entry that cannot be read costs one load", async () => {
    const { find, method } = await expired({ stale: "1m", codec: unreadable });
    method.mockReturnValue("new");
    expect([await find(), method.mock.calls.length]).toEqual(["new", 2]);
  });
}
