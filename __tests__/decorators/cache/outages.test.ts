import { configure, drain } from "wrapkit";
import { cached, invalidate, memoryStore } from "wrapkit/cache";
import { resetAll } from "wrapkit/testing";
import {
  advance,
  deferred,
  memoryLogger,
  never,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();
let logger, trouble, requests, store, row;
beforeEach(() => {
  configure({ logger: (logger = memoryLogger()) });
  [trouble, requests, row] = [undefined, [], "old"];
  const inner = memoryStore();
  const method = (name) => [
    name,
    (...args) => (requests.push(name), trouble?.(name) ?? inner[name](...args)),
  ];
  store = Object.fromEntries(["read", "write", "release", "delete", "invalidate"].map(method));
});
afterEach(resetAll);

const rows = (name = "rows") =>
  cached({ name, ttl: "1h", tags: (id) => [`row:${id}`], store })(async () => row);
const failing = (message, only) => (name) =>
  !only || only.includes(name) ? Promise.reject(new Error(message)) : undefined;

test("the start and the end of an outage are each logged once, and a flapping store not for ever", async () => {
  const find = rows();
  for (let outage = 0; outage < 20; outage++) {
    for (trouble of [failing("gone"), failing("gone"), undefined, undefined]) await find(1);
  }
  expect(logger.lines).toEqual(
    Array(5)
      .fill([expect.stringMatching(/^warn: .*gone/), expect.stringMatching(/^info: .*back/)])
      .flat(),
  );
});

test("a silent store costs one call its timeout, is asked little, and is used again once it answers", async () => {
  const find = rows();
  await find(0);
  trouble = never;
  track(find(1));
  await advance(250);
  requests.length = 0;
  for (let id = 0; id < 100; id++) {
    expect(await find(id)).toBe("old");
    await advance(50);
  }
  expect(requests).toEqual(["read", "read"]);

  [trouble, row] = [undefined, "new"];
  await advance(2000);
  await find(1);
  await advance();
  expect(await find(0)).toBe("old");
});

test.each([
  ["an invalidation", () => invalidate(store, ["row:1"])],
  ["a deletion", (find) => cached.of(find).delete(1)],
])(
  "%s that fails rejects, is sent again, and until then what it covers is not served",
  async (_, remove) => {
    const find = rows();
    await Promise.all([find(1), find(2)]);
    [trouble, row] = [failing("gone", ["invalidate", "delete"]), "new"];
    await expect(remove(find)).rejects.toThrow("gone");
    await advance(60_000);
    expect([await find(1), await find(2)]).toEqual(["new", "old"]);

    [trouble, row] = [undefined, "newer"];
    await advance(2000);
    expect(jest.getTimerCount()).toBe(0);
    expect(await find(1)).toBe("newer");
    row = "newest";
    expect(await find(1)).toBe("newer");
  },
);

test("a lock that an outage left behind is freed when it is next met", async () => {
  const find = cached({ name: "rows", ttl: "1h", lockTtl: "1h", store })(async () => row);
  trouble = failing("gone", ["write", "release"]);
  await find();
  trouble = undefined;
  const call = track(find());
  await advance(20);
  expect(call).toEqual({ value: "old" });
});

test("the queue is bounded, and past its bound whole names are cleared", async () => {
  const find = rows();
  await find("last");
  [trouble, row] = [failing("gone", ["invalidate"]), "new"];
  for (let batch = 0; batch < 30; batch++) {
    await invalidate(
      store,
      Array.from({ length: 1000 }, (_, n) => `${batch}-${n}`),
    ).catch(() => {});
  }
  await invalidate(store, ["row:last"]).catch(() => {});
  expect([await find("last"), logger.lines]).toEqual([
    "new",
    [expect.stringMatching(/^error: Too many/)],
  ]);

  trouble = undefined;
  const sent = jest.spyOn(store, "invalidate");
  await advance(2000);
  expect([sent.mock.calls.flat(2).length, await find("last")]).toEqual([10_001, "new"]);
});

describe("with one shard hung", () => {
  let reached;
  beforeEach(() => {
    reached = [];
    const send = async (name) => (name.includes("hung") ? never() : reached.push(name));
    store.invalidate = jest.fn((tags) => Promise.all(tags.map(send)));
    store.delete = send;
  });

  test("removals for other shards arrive at once, and stop covering their entries", async () => {
    const find = rows();
    track(invalidate(store, ["hung"]));
    await advance(250);
    for (let id = 0; id < 1000; id++) track(invalidate(store, [`hung ${id}`]));
    track(invalidate(store, ["hung too", "row:1"]));
    track(cached.of(find).delete(2));
    await advance();
    expect(reached).toEqual(["tag:row:1", "rows(2)"]);
    await advance(2000);
    await find(0);
    await advance();
    await find(1);
    row = "new";
    expect(await find(1)).toBe("old");
  });

  test("removals that other shards confirm make no call wait for the hung one", async () => {
    const find = rows();
    trouble = (name) => (name === "read" ? never() : undefined);
    track(find(0));
    await advance(250);
    const calls = [];
    for (let id = 1; id <= 5; id++) {
      track(invalidate(store, [`other ${id}`]));
      await advance();
      calls.push(track(find(id)));
      await advance();
    }
    expect([calls, reached.length]).toEqual([Array(5).fill({ value: "old" }), 5]);
  });

  test("unanswered removals do not pile up", async () => {
    track(invalidate(store, ["hung"]));
    await advance(250);
    for (let id = 0; id < 1000; id++) track(invalidate(store, [`hung ${id % 100}`]));
    await advance(60_000);
    expect(store.invalidate.mock.calls.length).toBeLessThan(140);
  });

  test("drain waits until removals that were lost have been sent again", async () => {
    track(invalidate(store, ["hung 1", "hung 2", "hung 3"]));
    await advance(250);
    const drained = track(drain());
    await advance(3000);
    expect(drained).toEqual({});
    store.invalidate = async (tags) => void reached.push(...tags);
    await advance(2100);
    expect([reached.sort(), "value" in drained]).toEqual([
      ["tag:hung 1", "tag:hung 2", "tag:hung 3"],
      true,
    ]);
  });
});

test("a tag that is invalidated again is not confirmed by the earlier request", async () => {
  const answers = [];
  store.invalidate = () => answers[answers.push(deferred()) - 1].promise;
  track(invalidate(store, ["row:1"]));
  await advance(250);
  track(invalidate(store, ["row:1"]));
  await advance();
  expect(answers).toHaveLength(2);
  answers[1].resolve();
  await advance();
  expect(answers).toHaveLength(3);
});
