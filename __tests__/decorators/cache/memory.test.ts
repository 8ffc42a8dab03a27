import { cached, invalidates, memoryStore } from "wrapkit/cache";
import {
  advance,
  memoryLogger,
  never,
  recordEvents,
  track,
  useFakeTimers,
} from "../../support/helpers.js";
import { describeFailures } from "./failure-contract.js";
import { describeStore } from "./store-contract.js";

useFakeTimers();

/** A store of a user's own, of which wrapkit knows only the five methods. */
function ownStore() {
  const inner = memoryStore();
  return Object.fromEntries(
    ["read", "write", "release", "delete", "invalidate"].map((name) => [
      name,
      inner[name].bind(inner),
    ]),
  );
}

describe.each([
  ["memoryStore", memoryStore],
  ["a user's store", ownStore],
])("%s", (_, fresh) => {
  describeStore(fresh, advance);
  describeFailures(fresh, advance, advance);
});

test("the least recently used entry goes, by count or by size", async () => {
  for (const options of [{ max: 2 }, { maxSize: 2500 }]) {
    const loaded = [];
    const find = cached({ name: "a", ttl: "1m", store: memoryStore(options) })(
      async (id) => loaded.push(id) && "x".repeat(1000),
    );
    for (const id of [1, 2, 1, 3, 1, 2]) await find(id);
    expect(loaded).toEqual([1, 2, 3, 2]);
  }
});

describe("a store in trouble", () => {
  const events = recordEvents();

  test.each(["read", "write"])(
    "whose %s hangs costs a call 250 ms, and is reported",
    async (step) => {
      const store = memoryStore();
      jest.spyOn(store, step).mockImplementation(never);
      class Users {
        store = store;
        @cached({ name: "a", ttl: "1m", store: (self) => self.store, logger: memoryLogger() })
        async find() {
          return "found";
        }
      }
      const call = track(new Users().find());
      await advance(249);
      expect(call).toEqual({});
      await advance(1);
      expect([call, jest.getTimerCount()]).toEqual([{ value: "found" }, 0]);
      expect(events).toContainEqual({
        type: "cache-error",
        label: "Users.find",
        error: expect.objectContaining({ message: "The store did not answer within 250 ms" }),
      });
    },
  );
});

test("a tag that is too long for any entry is refused in a fixed list", () => {
  const tags = ["user:1", "x".repeat(4097)];
  expect(() => invalidates({ tags, store: memoryStore() })).toThrow(RangeError);
});
