import { inspect } from "node:util";
import { _, counted, isPartial, keywords, partial } from "wrapkit";
import { EventEmitter } from "node:events";

const list = (...args) => args;
function log(level, message, options) {}

test("call arguments fill the holes from the left, and the rest are appended", () => {
  expect(partial(list, 1)(2)).toEqual([1, 2]);
  expect(partial(list, _, 2, _, 4)(1, undefined, 5)).toEqual([1, 2, undefined, 4, 5]);
});

test("too few arguments, a trailing hole and a target that is not callable are TypeErrors", () => {
  expect(() => partial(list, _, 2, _, 4)(1)).toThrow(
    new TypeError("partial of list: needs 2 arguments, got 1"),
  );
  expect(() => partial(list, 1, _)).toThrow(new TypeError("partial: a trailing _ binds nothing"));
  expect(() => partial("list")).toThrow(TypeError);
});

test("keywords are copied, optional, overridden by the call, and change neither object", () => {
  const defaults = { prefix: "ERROR", width: 1 };
  const error = partial(list, _, keywords(defaults));
  defaults.prefix = "changed";
  error("a")[1].width = 9;
  expect(error("a")).toEqual(["a", { prefix: "ERROR", width: 1 }]);
  expect(error("a", Object.freeze({ prefix: "FATAL", width: undefined, more: 0 }), 3)).toEqual([
    "a",
    { prefix: "FATAL", width: 1, more: 0 },
    3,
  ]);
  expect(() => error("a", "b")).toThrow("expected an options object");
  expect(() => keywords([])).toThrow(TypeError);
});

test("a partial can be looked into but not changed", () => {
  const some = partial(log, _, "down", keywords({ prefix: "!" }));
  expect([some.func, some.args.slice(0, 2), some.keywords, some.name, some.length]).toEqual([
    log,
    [_, "down"],
    { prefix: "!" },
    "log",
    1,
  ]);
  expect(partial(log, "info").length).toBe(2);
  expect(() => (some.func = list)).toThrow(TypeError);
  expect(() => some.args.push(1)).toThrow();
  expect(inspect(partial(log, "info"))).toBe("partial(log, 'info')");
  expect(inspect(some)).toBe("partial(log, _, 'down', keywords({ prefix: '!' }))");
});

test("a partial of a partial is flat, and fills open positions first", () => {
  const flat = partial(partial(list, _, 2, _, 4), _, 3, 5);
  expect([flat.func, flat.args, flat(1, 6)]).toEqual([list, [_, 2, 3, 4, 5], [1, 2, 3, 4, 5, 6]]);
  const merged = partial(partial(list, keywords({ a: 1, b: 1 })), keywords({ b: 2 }));
  expect([merged.keywords, merged({ c: 3 })]).toEqual([{ a: 1, b: 2 }, [{ a: 1, b: 2, c: 3 }]]);
  expect(partial(merged, { a: 0 })("next")).toEqual([{ a: 0, b: 2 }, "next"]);
});

test("a decorated partial is not a partial, so flattening never skips the wrapper", () => {
  const decorated = counted(partial(list, 1));
  expect([isPartial(decorated), isPartial(list), isPartial(null)]).toEqual([false, false, false]);
  expect(partial(decorated, 2)()).toEqual([1, 2]);
  expect(counted.of(decorated).count).toBe(1);
  expect(inspect(decorated)).toContain("[Function: list]");
});

test("a partial passes no this, and with leading arguments adds no frame", () => {
  function self() {
    return this;
  }
  expect([partial(self, 1).call({}), partial(self, _, 1).call({}, 0)]).toEqual([
    undefined,
    undefined,
  ]);
  const frames = () => new Error().stack.split("\n").map((line) => line.replace(/:\d+:\d+/, ""));
  expect(partial(frames, 1)()).toEqual(frames());
});

test("a partial of a class constructs it, and one of an async function is async", () => {
  class Button {
    constructor(root, label) {
      Object.assign(this, { root, label });
    }
  }
  expect(partial(Button, "root")("OK")).toStrictEqual(new Button("root", "OK"));
  expect(partial(partial(Map), [[1, 2]])().get(1)).toBe(2);
  expect(partial(async (a, b) => {}, _, 1).constructor.name).toBe("AsyncFunction");
});

test("a converter such as Number is called, and an old-style constructor is constructed", () => {
  expect([partial(Number, "5")(), partial(BigInt, "5")(), counted(String)(5)]).toEqual([
    5,
    5n,
    "5",
  ]);
  expect(partial(EventEmitter, {})()).toBeInstanceOf(EventEmitter);
});
