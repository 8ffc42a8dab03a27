import { isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { byValue } from "wrapkit";

test("values that differ have keys that differ", () => {
  const values = [
    1,
    "1",
    1n,
    [1],
    null,
    "null",
    undefined,
    0,
    -0,
    NaN,
    true,
    "",
    [],
    {},
    [undefined],
    { a: undefined },
    ["a,b"],
    ["a", "b"],
    new Date(1),
    new Set([1]),
    new Map([[1, 1]]),
    new Set([[1, 1]]),
    Uint8Array.of(1),
    Buffer.of(1),
    /a/,
    /a/g,
    new URL("a:b"),
    "a:b",
  ];
  expect(new Set(values.map((value) => byValue(value))).size).toBe(values.length);
  expect(byValue(1, 2)).not.toBe(byValue([1, 2]));
});

test("two JSON values have one key exactly when they are equal", () => {
  const small = fc
    .jsonValue({ maxDepth: 2, stringUnit: fc.constantFrom("a", ",", '"', ":") })
    .map((v) => JSON.parse(JSON.stringify(v)));
  fc.assert(
    fc.property(small, small, (a, b) => (byValue(a) === byValue(b)) === isDeepStrictEqual(a, b)),
    { seed: 1, numRuns: 2000 },
  );
});

test("the order of keys, the realm and signals make no difference", () => {
  const { signal } = new AbortController();
  expect(byValue({ a: 1, b: [new Date(5)] })).toBe(
    byValue(runInNewContext("({ b: [new Date(5)], a: 1 })")),
  );
  expect([byValue("a", signal), byValue("a", { signal })]).toEqual([byValue("a"), byValue("a")]);
  expect(byValue({ page: 1, signal })).toBe(byValue({ page: 1 }));
});

test("what cannot be keyed faithfully asks for a key", () => {
  const cycle = [];
  cycle.push(cycle);
  for (const value of [
    () => {},
    Symbol(),
    new (class Money {})(),
    new (class Map {})(),
    cycle,
    Object.assign([], { total: 1 }),
    { [Symbol()]: 1 },
    Object.create({ inherited: 1 }),
  ]) {
    expect(() => byValue({ value })).toThrow(/cannot key .* Pass a key option/);
  }
});
