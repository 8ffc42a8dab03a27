import "reflect-metadata";
import { doc, unwrap, updateWrapper, wraps } from "wrapkit";

function original() {
  const fn = doc("Loads.")(async function load(a, b) {});
  Reflect.defineMetadata("key", 1, fn);
  return Object.defineProperties(fn, {
    live: { get: () => 2, enumerable: true },
    [Symbol.for("s")]: { value: 3 },
  });
}

const facts = (fn) => [
  fn.name,
  fn.length,
  fn.constructor.name,
  doc.get(fn),
  Reflect.getMetadata("key", fn),
  fn.live,
  fn[Symbol.for("s")],
];

test("a wrapper takes on everything about the original", () => {
  const fn = original();
  const wrapper = () => {};
  expect(wraps(fn)(wrapper)).toBe(wrapper);
  expect(facts(wrapper)).toEqual(["load", 2, "AsyncFunction", "Loads.", 1, 2, 3]);
  expect(Object.getOwnPropertyDescriptor(wrapper, "live")).toEqual(
    Object.getOwnPropertyDescriptor(fn, "live"),
  );
});

test("the third argument picks what to copy", () => {
  const wrapper = updateWrapper(function own() {}, original(), ["length", "doc"]);
  expect(facts(wrapper)).toEqual(["own", 2, "Function", "Loads.", undefined, undefined, undefined]);
  expect(() => updateWrapper(() => {}, original(), ["nmae"])).toThrow("parts must be");
});

test("an async wrapper of a sync function still reads as async", () => {
  expect(
    updateWrapper(
      async () => {},
      () => {},
    ).constructor.name,
  ).toBe("AsyncFunction");
});

test("unwrap goes to the innermost function, or down a number of levels", () => {
  const inner = () => {};
  const middle = wraps(inner)(() => {});
  const outer = wraps(middle)(() => {});
  expect([undefined, 0, 1, 9].map((levels) => unwrap(outer, levels))).toEqual([
    inner,
    outer,
    middle,
    inner,
  ]);
  expect(() => unwrap(outer, -1)).toThrow(RangeError);
  expect(() => unwrap({})).toThrow(TypeError);
  updateWrapper(inner, outer);
  expect(unwrap(outer)).toBe(inner);
});
