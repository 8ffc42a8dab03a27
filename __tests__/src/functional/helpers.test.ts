import { curry, reduce, singleDispatch } from "wrapkit";

test("curry collects arguments, and its steps can be reused", () => {
  const join = curry((a, b, c) => `${a}${b}${c}`);
  const one = join(1);
  expect([one(2)(3), one(4, 5), join(1, 2, 3), one()(undefined, 0), one.length]).toEqual([
    "123",
    "145",
    "123",
    "1undefined0",
    2,
  ]);
  expect(curry(Math.max, 3)(1)(5)(2)).toBe(5);
  expect(() => curry(Math.max, -1)).toThrow(RangeError);
});

test("reduce folds any iterable, and undefined is a valid initial value", () => {
  const pair = (a, b) => `${a}+${b}`;
  expect([
    reduce(pair, new Set([1, 2, 3])),
    reduce(pair, "a", undefined),
    reduce(pair, [], undefined),
    reduce(pair, [7]),
  ]).toEqual(["1+2+3", "undefined+a", undefined, 7]);
  expect(() => reduce(pair, [])).toThrow(TypeError);
});

test("singleDispatch picks the nearest ancestor, and a primitive's wrapper class", () => {
  class Animal {}
  class Dog extends Animal {}
  class Puppy extends Dog {}
  const kind = singleDispatch(function kind(_value, suffix) {
    return `other${suffix}`;
  })
    .register(Dog, (_dog, suffix) => `dog${suffix}`)
    .register(Animal, () => "animal")
    .register(Number, () => "number")
    .register(String, () => "string");
  const values = [new Puppy(), new Animal(), 0, "", null, undefined, Object.create(null), true];
  expect(values.map((value) => kind(value, "!"))).toEqual([
    "dog!",
    "animal",
    "number",
    "string",
    "other!",
    "other!",
    "other!",
    "other!",
  ]);
  expect(kind.register(Puppy, () => "puppy")(new Puppy())).toBe("puppy");
  expect(kind.name).toBe("kind");
  expect(() => kind.register("Dog", () => {})).toThrow("type must be a class");
});
