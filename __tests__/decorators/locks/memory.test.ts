import { configure } from "wrapkit";
import { exclusive, idempotent, memoryLocks } from "wrapkit/locks";
import { advance, deferred, memoryLogger, useFakeTimers } from "../../support/helpers.js";
import { hold, intercept, outcome } from "./setup.js";
import { storeContract } from "./store-contract.js";

describe("memoryLocks", () => {
  storeContract(
    () => {
      const store = memoryLocks();
      function silence() {
        const { promise, resolve } = deferred();
        intercept(store, "take", (send) => send().finally(() => promise));
        return resolve;
      }
      return { store, other: store, silence };
    },
    { isServer: false },
  );
});

describe("a full memoryLocks", () => {
  beforeEach(() => configure({ logger: memoryLogger() }));
  const echo = (store, options) =>
    idempotent({ name: "echo", store, key: (id) => id, fingerprint: () => 0, ...options })(
      async (_id, value) => value,
    );

  test("holds 100,000 records by default, and drops none for the next", async () => {
    const store = memoryLocks();
    const call = echo(store);
    await call("first", "kept");
    // Filling it with decorated calls would take many seconds.
    for (let id = 2; id < 100_000; id++)
      await store.records.take({ key: `${id}`, token: "t", fingerprint: "", lease: 600_000 });
    expect(await call("last", "fits")).toBe("fits");
    expect(await outcome(call("one more"))).toBe("LOCK_STORE_FAILED");
    expect([await call("first"), await call("last")]).toEqual(["kept", "fits"]);
  });

  describe("with a max", () => {
    useFakeTimers();

    test("has room again as each record expires", async () => {
      const store = memoryLocks({ max: 2 });
      const [long, short] = [echo(store, { ttl: "1h" }), echo(store, { ttl: "1s" })];
      await long("long", "kept");
      for (const id of ["a", "b", "c"]) {
        expect(await short(id, id)).toBe(id);
        await advance(999);
        expect(await outcome(short("next"))).toBe("LOCK_STORE_FAILED");
        await advance(1);
      }
      expect(await long("long")).toBe("kept");
    });

    test("still renews and frees the locks that it has", async () => {
      const store = memoryLocks({ max: 1 });
      const lock = (name) => exclusive({ name, store })(async (work) => work());
      const first = await hold(lock("a"));
      await advance(100_000);
      expect(await outcome(lock("b")(() => 2))).toBe("LOCK_STORE_FAILED");
      expect(await first.succeed(1)).toBe(1);
      expect(await lock("b")(() => 2)).toBe(2);
    });
  });

  test.each([0, -1, 1.5, "5"])("cannot be made with a max of %j", (max) => {
    expect(() => memoryLocks({ max })).toThrow(/memoryLocks.*max/);
  });
});
