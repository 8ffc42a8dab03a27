import {
  circuitBreaker,
  counted,
  decoratorsOf,
  defineDecorator,
  logged,
  memoize,
  rateLimit,
  stack,
  timed,
} from "wrapkit";
import { isCollected, memoryLogger } from "../../../support/helpers.js";

const tag = defineDecorator(
  "tag",
  (fn, { name }) =>
    () =>
      `${name}(${fn()})`,
);

test("a stack on a field reads from outermost to innermost", () => {
  class Page {
    @tag({ name: "a" }) @stack(tag({ name: "b" }), tag({ name: "c" })) @tag({ name: "d" }) text =
      () => "x";
    @tag({ name: "a" }) @tag({ name: "b" }) static title = () => "x";
  }
  expect([new Page().text(), Page.title()]).toEqual(["a(b(c(d(x))))", "a(b(x))"]);
});

test("a detached arrow field keeps its instance for state, callbacks and its label", () => {
  class Panel {
    logger = memoryLogger();
    @logged({ logger: (self) => self.logger }) @counted @memoize size = () => ({});
  }
  const [a, b] = [new Panel(), new Panel()];
  const { size } = a;
  expect(size.call({ another: "this" })).toBe(a.size());
  expect(b.size()).not.toBe(size());
  expect(a.logger.lines[0]).toBe("info: Panel.size called");
  expect([memoize.of(a, "size").info().hits, memoize.of(b.size).info().hits]).toEqual([2, 0]);
  expect(counted.of(a, "size").count).toBe(4);
});

test("a function expression in a field gets the this that it was called with", () => {
  class Panel {
    @counted self = function () {
      return this;
    };
  }
  const other = {};
  expect(new Panel().self.call(other)).toBe(other);
});

test("state of scope class is shared by the fields of all instances, and holds none of them", async () => {
  class Api {
    @timed({ log: false }) @circuitBreaker @rateLimit({ limit: 1, per: "1h", key: () => 1 }) call =
      () => this;
  }
  expect(await isCollected(() => new Api().call())).toBe(true);
  expect(() => new Api().call()).toThrow("rate limit");
});

test("#private members are listed, labelled and controlled by value", () => {
  const foreign = (fn) =>
    function (...args) {
      return fn.apply(this, args);
    };
  const logger = memoryLogger();
  class Users {
    @foreign @memoize #load(id) {
      return id;
    }
    @logged({ logger }) static #make() {}
    isKept(id) {
      Users.#make();
      this.#load(1);
      return memoize.of(this, this.#load).has(id);
    }
  }
  expect([new Users().isKept(1), new Users().isKept(2)]).toEqual([true, false]);
  expect(logger.lines[0]).toBe("info: Users.#make called");
  expect(decoratorsOf(Users).map((entry) => [entry.member, entry.private])).toEqual([
    ["#make", true],
    ["#load", true],
  ]);
});

test("a shared function in a field that is switched off holds no instance", async () => {
  const shared = () => {};
  class Panel {
    @memoize({ enabled: false }) size = shared;
  }
  expect(await isCollected(() => new Panel())).toBe(true);
  expect(new Panel().size).toBe(shared);
});
