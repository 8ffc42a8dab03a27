import fc from "fast-check";
import { cached, memoryStore } from "wrapkit/cache";
import { memoryLogger } from "../../support/helpers.js";

/** Stores a value, and gives its entry and two hits: one decoded from the text, and one copied in memory. */
async function roundTrip(value, options) {
  const store = memoryStore();
  const write = jest.spyOn(store, "write");
  const through = (chosen) =>
    cached({ name: "a", ttl: "1m", store: chosen, ...options })(async () => value);
  const find = through(store);
  await find();
  const { read, release, invalidate } = store;
  const textOnly = { read: read.bind(store), write, release, delete: store.delete, invalidate };
  return { entry: write.mock.calls[0][2], hits: [await through(textOnly)(), await find()], find };
}

test("plain data is stored in at most 1.1 times its JSON, and with stale times from 280 characters on", async () => {
  const row = {
    id: 7,
    name: "x".repeat(190),
    roles: ["reader", "editor"],
    address: { city: "Lisbon", zip: "1100-148" },
  };
  for (const options of [{}, { stale: "1m", staleIfError: "30d" }]) {
    const { entry } = await roundTrip(row, options);
    expect(entry.endsWith(JSON.stringify(row))).toBe(true);
    expect(entry.length / JSON.stringify(row).length).toBeLessThanOrEqual(1.1);
  }
});

test("an array's hidden toJSON does not take its place", async () => {
  const { hits } = await roundTrip(Object.defineProperty([1], "toJSON", { value: () => 2 }));
  expect(hits).toEqual([[1], [1]]);
});

test("an object that appears twice is still one object", async () => {
  const shared = { list: [] };
  const { hits } = await roundTrip({ a: shared, b: [shared] });
  for (const hit of hits) expect([hit.a === hit.b[0], hit.a === shared]).toEqual([true, false]);
});

test("a hit equals a miss, whatever the data, and shares nothing with the next hit", () => {
  const rich = {
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    withNullPrototype: true,
  };
  const spoil = (value) => {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return;
    Object.values(value).forEach(spoil);
    value.spoilt = true;
  };
  return fc.assert(
    fc.asyncProperty(fc.oneof(fc.jsonValue(), fc.anything(rich)), async (value) => {
      const { hits, find } = await roundTrip(value);
      expect(hits).toEqual([value, value]);
      hits.forEach(spoil);
      expect(await find()).toEqual(value);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test("rows that refer to each other are stored, far past seroval's own depth", async () => {
  const ring = Array.from({ length: 250 }, (_, id) => ({ id, friends: [] }));
  ring.forEach((row, id) => row.friends.push(ring[(id + 1) % ring.length]));
  for (const hit of (await roundTrip(ring)).hits) {
    expect(hit.map((row) => hit.indexOf(row.friends[0]))).toEqual(
      ring.map(({ id }) => (id + 1) % ring.length),
    );
  }
});

test("data that is too deep for the stack is returned, not stored, and reported", async () => {
  let value = [];
  for (let depth = 0; depth < 100_000; depth++) value = [value];
  const logger = memoryLogger();
  const find = cached({ name: "a", ttl: "1m", store: memoryStore(), logger })(async () => value);
  expect([(await find()) === value, (await find()) === value]).toEqual([true, true]);
  expect(logger.lines).toEqual([expect.stringMatching(/^warn: .*could not store/)]);
});

test.each([
  [Uint8Array, 2_900_000],
  [Int16Array, 1_000_001],
])("a %p of %d items is stored", async (Type, length) => {
  const items = new Type(length).fill(7, -2);
  const others = [Uint8Array.of(1), /LongArray/];
  for (const hit of (await roundTrip({ items, again: items, others })).hits) {
    expect([hit.items.constructor, hit.items.length]).toEqual([Type, length]);
    expect([[...hit.items.slice(-3)], hit.again === hit.items]).toEqual([[0, 7, 7], true]);
    expect(hit.others).toEqual(others);
  }
});
