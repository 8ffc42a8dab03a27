import { configure } from "wrapkit";
import { cached, invalidate, invalidates, memoryStore, redisStore } from "wrapkit/cache";
import { resetAll } from "wrapkit/testing";
import { advance, memoryLogger, never, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
let logger, store;
beforeEach(() => {
  configure({ logger: (logger = memoryLogger()) });
  store = memoryStore();
});

test("two methods with one name on one store are reported once, and instances of one method are not", async () => {
  class Users {
    @cached({ name: "find", ttl: "1m", store }) async find() {}
    @cached({ name: "find", ttl: "1m", store: memoryStore() }) async elsewhere() {}
  }
  class Orders {
    @cached({ name: "find", ttl: "1m", store }) async find() {}
  }
  await Promise.all([new Users().find(), new Users().find(), new Users().elsewhere()]);
  expect(logger.lines).toEqual([]);
  await Promise.all([new Orders().find(), new Orders().find(), new Users().find()]);
  expect(logger.lines).toEqual([
    expect.stringMatching(/^warn: Orders.find has the same @cached name as Users.find/),
  ]);
});

test("delete needs the instance only if the key reads it", async () => {
  let runs = 0;
  class Users {
    tenant = "a";
    @cached({
      name: "own",
      ttl: "1m",
      store,
      key(id) {
        return [this?.tenant, id];
      },
    })
    async own(id) {
      return ++runs;
    }
    @cached({ name: "plain", ttl: "1m", store, key: (id) => id })
    async plain(id) {
      return ++runs;
    }
  }
  const users = new Users();
  await Promise.all([users.own(1), users.plain(1)]);
  for (const target of [Users, Users.prototype])
    await expect(cached.of(target, "own").delete(1)).rejects.toThrow("delete needs the instance");
  await cached.of(users, "own").delete(1);
  await cached.of(Users, "plain").delete(1);
  expect([await users.own(1), await users.plain(1)]).toEqual([3, 4]);
});

test("a static method alone is not the class that its key reads", async () => {
  let runs = 0;
  class Users {
    static tenant = "a";
    @cached({
      name: "count",
      ttl: "1m",
      store,
      key() {
        return this.tenant;
      },
    })
    static async count() {
      return ++runs;
    }
  }
  await Users.count();
  await expect(cached.of(Users.count).delete()).rejects.toThrow("delete needs");
  await cached.of(Users, "count").delete();
  expect(await Users.count()).toBe(2);
});

test("memoryStore invalidates without looking at the loads that lack the tag", async () => {
  let looks = 0;
  for (let id = 0; id < 100; id++) {
    await store.read(`key ${id}`, {
      token: `${id}`,
      lockTtl: 1e4,
      life: 1e4,
      get tags() {
        return (looks++, [`tag ${id}`]);
      },
    });
  }
  looks = 0;
  await store.invalidate(["tag 7"]);
  expect(looks).toBe(1);
  expect(
    await Promise.all(
      [7, 8].map((id) => store.write(`key ${id}`, `${id}`, "2j:1", { ttl: 1, stale: 0 })),
    ),
  ).toEqual([false, true]);
});

test("a Response is left alone with one warning, and only its own caller's abort reaches it", async () => {
  const signals = [];
  const load = cached({ name: "page", ttl: "1m", store })(
    async (signal) => (signals.push(signal), new Response("text")),
  );
  const callers = [new AbortController(), new AbortController()];
  const responses = await Promise.all(callers.map(({ signal }) => load(signal)));
  callers[0].abort();
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  expect(await Promise.all(responses.map((response) => response.text()))).toEqual(["text", "text"]);
  expect(logger.lines).toEqual([expect.stringMatching(/^warn: .*read only once. Return the data/)]);
});

test("times come from the instance, and a bad one fails that call", async () => {
  class Users {
    runs = 0;
    ttl = "1000";
    @cached({ name: "find", ttl: (self) => self.ttl, store }) async find() {
      return ++this.runs;
    }
  }
  const users = new Users();
  await users.find();
  await advance(999);
  expect(await users.find()).toBe(1);
  await advance(1);
  expect(await users.find()).toBe(2);
  users.ttl = "soon";
  await expect(users.find()).rejects.toThrow("@cached: ttl must be milliseconds");
});

test("resetAll empties a memoryStore and frees its locks", async () => {
  const method = jest.fn(() => "old");
  const find = cached({ name: "find", ttl: "1m", store })(async (id) => method(id));
  await find(1);
  method.mockImplementationOnce(never).mockReturnValue("new");
  track(find(2));
  await advance();
  resetAll();
  expect([await find(1), await find(2), cached.of(find).info().misses]).toEqual(["new", "new", 2]);
});

test("wrong options are refused", async () => {
  const client = { status: "ready", call() {}, subscribe() {}, on() {} };
  expect(() => invalidates({ store })).toThrow("tags or resultTags is required");
  expect(() => redisStore(client, { local: {} })).toThrow("ttl is required");
  expect(() => redisStore(client, { local: { ttl: 1, subscriber: client } })).toThrow(
    "must be a second client",
  );
  await expect(invalidate(store, "user:1")).rejects.toThrow("tags must be an array of strings");
  await expect(
    cached({ name: "a", ttl: 1, store, key: async () => 1 })(async () => {})(),
  ).rejects.toThrow("key returned a promise");
});
