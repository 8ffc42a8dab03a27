import { runInNewContext } from "node:vm";
import { configure, drain, retry } from "wrapkit";
import { cached, invalidate, invalidates } from "wrapkit/cache";
import { resetAll } from "wrapkit/testing";
import { deferred, memoryLogger, never, recordEvents, track } from "../../support/helpers.js";

/**
 * What `@cached` must do on any store.
 *
 * @param fresh Gives an empty store.
 * @param pass Lets at least so many milliseconds go by on the store's clock. On a server it may be
 * many more, so a short time is only for something that has to be over.
 */
export function describeStore(fresh, pass) {
  const events = recordEvents();
  let store, logger;
  beforeEach(async () => {
    store = await fresh();
    configure({ logger: (logger = memoryLogger()) });
  });

  // An invalidation that one test made fail would be sent again in the next.
  afterEach(resetAll);

  // Each call to this stands for another process: the two share nothing but the store.
  function service(load, options) {
    const common = { store, storeTimeout: "10s", tags: (id) => [`user:${id?.id ?? id}`] };
    const method = jest.fn(load);
    const find = cached({ name: "users", ttl: "1m", ...common, ...options })(async (...args) =>
      method(...args),
    );
    return {
      method,
      find,
      controls: cached.of(find),
      save: invalidates(common)(async (_id, act) => act?.()),
    };
  }

  /** A method whose runs wait for the test. */
  function gated(options) {
    const runs = [];
    const made = service(() => runs[runs.push(deferred()) - 1].promise, options);
    const started = async (count) => {
      while (runs.length < count) await pass(1);
    };
    return { ...made, runs, started };
  }

  test("keys are by value, and shared by instances and processes", async () => {
    let runs = 0;
    const [a, b] = [service(() => ++runs), service(() => ++runs)];
    const keys = [1, "1", null, undefined, { x: 1, y: 2 }];
    for (const [index, key] of keys.entries()) expect(await a.find(key)).toBe(index + 1);
    expect([
      await b.find({ y: 2, x: 1 }),
      await b.find(null),
      await service(() => 0, { name: "other" }).find(1),
    ]).toEqual([5, 3, 0]);
    expect([a.controls.info(), b.controls.info().hits]).toEqual([
      { hits: 0, misses: 5, errors: 0 },
      2,
    ]);
  });

  test("a key that is unfaithful or too long is refused, and key mends it", async () => {
    const { find, method } = service(() => 1, { tags: undefined });
    await expect(find(new (class Session {})())).rejects.toThrow(
      "cannot key an instance of Session by value. Pass a key option",
    );
    await expect(find("x".repeat(5000))).rejects.toThrow(RangeError);
    await expect(find(new Array(2 ** 31))).rejects.toThrow("longer than 4096 characters");
    await expect(service(() => 1, { tags: () => [1] }).find()).rejects.toThrow(
      "tags must be an array of strings",
    );
    expect(method).not.toHaveBeenCalled();
    expect(await service(() => 1, { key: (fn) => fn.name }).find(find)).toBe(1);
  });

  test("a hit equals a miss", async () => {
    const cycle = { list: [] };
    cycle.list.push(cycle);
    const values = [
      undefined,
      null,
      0,
      -0,
      NaN,
      false,
      "",
      "é\ud800\0</\\\n",
      2n ** 70n,
      new Date(5),
      new Map([[{ a: 1 }, new Set([undefined])]]),
      Buffer.from("bytes"),
      Uint8Array.of(1, 2, 3).subarray(1),
      Float64Array.of(1.5),
      Uint8Array.of(7).buffer,
      /a/gi,
      new URL("https://example.com/"),
      { a: undefined },
      new Array(2),
      cycle,
      Object.create(null),
      JSON.parse('{"__proto__":{"a":1},"constructor":1,"then":2,"__SEROVAL_STREAM__":true}'),
      { __SEROVAL_SEQUENCE__: true },
    ];
    const { find, method } = service((index) => values[index]);
    for (const [index, value] of values.entries()) {
      expect(await find(index)).toBe(value);
      const hit = await find(index);
      expect(hit).toEqual(value);
      expect(Object.getPrototypeOf(hit ?? 0)).toBe(Object.getPrototypeOf(value ?? 0));
    }
    expect(method).toHaveBeenCalledTimes(values.length);
  });

  test("data from another realm is stored like any other", async () => {
    const { find, method } = service(() =>
      runInNewContext("({ at: [new Date(5)], map: new Map([[1, 2]]) })"),
    );
    await find();
    expect([await find(), method.mock.calls.length]).toEqual([
      { at: [new Date(5)], map: new Map([[1, 2]]) },
      1,
    ]);
  });

  test("a caller who changes a result changes nobody else's", async () => {
    const { find, method } = service(() => ({ list: [] }));
    const spoil = async () => (await find()).list.push(1);
    expect([
      ...(await Promise.all([spoil(), spoil(), spoil()])),
      await spoil(),
      await spoil(),
    ]).toEqual([1, 1, 1, 1, 1]);
    expect(method).toHaveBeenCalledTimes(1);
  });

  test("a class instance or a huge value is returned, not stored, and reported", async () => {
    class Money {
      cents = 5;
    }
    const values = [{ price: new Money() }, "x".repeat(4e6), '"'.repeat(2e6)];
    const { find, method } = service((index) => values[index]);
    for (const index of [0, 0, 1, 1, 2, 2]) expect(await find(index)).toBe(values[index]);
    expect(method).toHaveBeenCalledTimes(6);
    expect(events.filter(({ type }) => type === "cache-error").at(-1).error.message).toContain(
      "over 4000000 characters",
    );
    expect(logger.lines).toEqual([
      expect.stringMatching(/^warn: .*an instance of Money. Give @cached a codec/),
    ]);

    const coded = service(() => new Money(), {
      codec: {
        encode: ({ cents }) => cents,
        decode: (cents) => Object.assign(new Money(), { cents }),
      },
    });
    await coded.find();
    expect([await coded.find(), coded.method.mock.calls.length]).toStrictEqual([new Money(), 1]);
  });

  test("what would not come back whole is not stored, nor shared between callers", async () => {
    for (const make of [
      () => Object.assign([1], { total: 5 }),
      ...[
        () => new Map([[1, 2]]),
        () => new Set([1]),
        () => new Date(5),
        () => /a/,
        () => new URL("https://example.com/"),
        () => Buffer.from("a"),
        () => Uint8Array.of(1),
        () => new ArrayBuffer(1),
      ].map((make) => () => ({ inner: Object.assign(make(), { total: 5 }) })),
      () => Object.assign([1], { [Symbol.for("total")]: 5 }),
      () => Object.assign([new Date(5)], { "01": 5 }),
      () => Object.assign(/a/g, { lastIndex: 1 }),
      () => [10n ** 20_000n],
      () => new (class Money {})(),
    ]) {
      const { find, controls } = service(make);
      const [a, b] = await Promise.all([find(), find()]);
      expect([a === b, await find(), controls.info().hits]).toEqual([false, a, 0]);
    }
  });

  test("a large array of bytes is stored", async () => {
    const { find, controls } = service(() => new Uint8Array(1e6));
    await find();
    expect([(await find()).length, controls.info().hits]).toEqual([1e6, 1]);
  });

  test("a tag that is too long for any entry stops no other from being invalidated", async () => {
    let runs = 0;
    const { find } = service(() => ++runs);
    const tags = ["x".repeat(5000), "user:1"];
    const common = { store, storeTimeout: "10s" };
    await find(1);
    for (const remove of [
      invalidates({ ...common, tags: () => tags })(async () => {}),
      invalidates({ ...common, resultTags: () => tags })(async () => {}),
      () => invalidate(store, tags, { storeTimeout: "10s" }),
    ]) {
      await remove();
      await find(1);
    }
    expect([runs, logger.lines]).toEqual([4, []]);
  });

  test("an argument that changes while the store is asked cannot spoil an entry", async () => {
    const { find } = service(({ page }) => `page ${page}`);
    const query = { page: 1 };
    const calls = [find(query), find({ page: 1 })];
    query.page = 2;
    expect([(await Promise.all(calls))[1], await find({ page: 1 })]).toEqual(["page 1", "page 1"]);
  });

  test("nor can one that changes during the load, unless the method did it before it waited", async () => {
    const { find, runs, started } = gated();
    const query = { page: 1 };
    const call = find(query);
    await started(1);
    query.page = 2;
    runs[0].resolve("page 2");
    await call;
    const again = find({ page: 1 });
    await started(2);
    runs[1].resolve("page 1");
    expect(await again).toBe("page 1");

    const sorting = service((ids) => ids.sort().join());
    expect([
      await sorting.find([2, 1]),
      await sorting.find([2, 1]),
      sorting.controls.info().hits,
    ]).toEqual(["1,2", "1,2", 1]);
  });

  test("one load serves every caller, here and elsewhere", async () => {
    const [a, b] = [gated(), gated()];
    const first = a.find(1);
    await a.started(1);
    const calls = Promise.all([first, a.find(1), b.find(1), b.find(1)]);
    await pass(30);
    a.runs[0].resolve("loaded");
    await pass(30);
    expect([await calls, a.runs.length, b.runs.length]).toEqual([Array(4).fill("loaded"), 1, 0]);
  });

  test("a failed load is not kept, and frees the lock", async () => {
    const { find, method } = service(() => "ok");
    method.mockRejectedValueOnce("down");
    expect(await Promise.allSettled([find(), find()])).toMatchObject([
      { reason: "down" },
      { reason: "down" },
    ]);
    expect(await find()).toBe("ok");
  });

  test("a loader that hangs holds nobody past lockTtl", async () => {
    const { find, method } = service(() => "second", { lockTtl: 50 });
    method.mockImplementationOnce(never);
    track(find());
    const waiting = find();
    await pass(80);
    expect(await waiting).toBe("second");
  });

  test("a load that outlasts lockTtl is still stored, but never over a newer one", async () => {
    for (const [id, order, kept] of [
      [1, [0, 1], "run 0"],
      [2, [1, 0], "run 1"],
    ]) {
      const { find, runs, started } = gated({ lockTtl: 20 });
      const calls = [find(id)];
      await started(1);
      await pass(30);
      calls.push(find(id));
      await started(2);
      for (const run of order) {
        runs[run].resolve(`run ${run}`);
        await calls[run];
      }
      expect(await find(id)).toBe(kept);
    }
  });

  test("an entry expires, and within stale is served while one refresh runs", async () => {
    const brief = service(() => 1, { name: "brief", ttl: 20 });
    const { find, runs, started } = gated({ ttl: 20, stale: "1m", backoff: 0 });
    const first = find();
    await started(1);
    runs[0].resolve("old");
    await Promise.all([first, brief.find()]);
    await pass(30);
    expect([await find(), await find(), runs.length]).toEqual(["old", "old", 2]);
    runs[1].reject("refresh failed");
    await drain();
    expect([await find(), runs.length]).toEqual(["old", 3]);
    runs[2].resolve("new");
    await drain();
    expect([await find(), await brief.find(), brief.method.mock.calls.length]).toEqual([
      "new",
      1,
      2,
    ]);
    expect(events).toContainEqual(
      expect.objectContaining({ type: "cache-error", error: "refresh failed" }),
    );
    runs[3]?.resolve("newer");
    await drain();
  });

  const removals = {
    "a write": (other) => other.save(1),
    delete: (other) => other.controls.delete(1),
    clear: (other) => other.controls.clear(),
  };

  test.each(Object.entries(removals))("%s removes an entry", async (name, remove) => {
    let runs = 0;
    const { find } = service(() => ++runs);
    for (const id of [1, 2]) await find(id);
    await remove(service());
    expect([await find(1), await find(2)]).toEqual([3, name === "clear" ? 4 : 2]);
  });

  test.each(Object.entries(removals))(
    "a load from before %s elsewhere is neither joined nor stored",
    async (_name, remove) => {
      const { find, runs, started } = gated();
      const old = find(1);
      await started(1);
      await remove(service());
      const next = find(1);
      await started(2);
      runs[0].resolve("old");
      expect(await old).toBe("old");
      const last = find(1);
      runs[1].resolve("new");
      expect([await next, await last, await find(1), runs.length]).toEqual([
        "new",
        "new",
        "new",
        2,
      ]);
    },
  );

  test("@invalidates acts after a failure too, and its own failure changes no outcome", async () => {
    let runs = 0;
    const { find, save } = service(() => ++runs);
    await find(1);
    await expect(save(1, () => Promise.reject("half done"))).rejects.toBe("half done");
    expect(await find(1)).toBe(2);

    jest.spyOn(store, "invalidate").mockRejectedValue(new Error("down"));
    const write = jest.fn(() => "saved");
    expect([await retry(save)(1, write), write.mock.calls.length, await find(1)]).toEqual([
      "saved",
      1,
      3,
    ]);
    expect(logger.lines).toEqual([
      expect.stringMatching(/^error: .*could not invalidate the cache: Error: down/),
    ]);
    expect(events).toContainEqual(expect.objectContaining({ type: "cache-error" }));
    await expect(cached.of(find).clear()).rejects.toThrow("down");
    jest.spyOn(store, "delete").mockRejectedValue(new Error("down"));
    await expect(cached.of(find).delete(1)).rejects.toThrow("down");
  });

  test.each(["2:{}", "1:not JSON", '1:{"t":{"t":999}}'])(
    "the unreadable entry %s is a miss, and is replaced",
    async (entry) => {
      await store.read("users(1)", {
        token: "t",
        tags: ["name:users", "tag:user:1"],
        lockTtl: 1e4,
        life: 1e4,
      });
      expect(await store.write("users(1)", "t", entry, { ttl: 1e4, stale: 0 })).toBe(true);
      const { find, controls } = service(() => "fresh");
      expect([await find(1), await find(1), controls.info()]).toEqual([
        "fresh",
        "fresh",
        { hits: 1, misses: 1, errors: 1 },
      ]);
    },
  );
}
