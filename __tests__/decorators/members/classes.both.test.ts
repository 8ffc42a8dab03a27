import {
  bound,
  counted,
  createRegistry,
  decoratorsOf,
  mapResult,
  memoize,
  singleton,
} from "wrapkit";

describe("@bound", () => {
  const twice = mapResult((n) => n * 2);
  class Member {
    n = 1;
    @twice @bound @twice read() {
      return this.n;
    }
    @bound static who() {
      return this.name;
    }
  }
  @twice
  @bound
  class Whole {
    n = 1;
    early = this.read;
    @twice read() {
      return this.n;
    }
  }

  test.each([Member, Whole])(
    "gives each instance one detachable function with the whole stack: %p",
    (Class) => {
      const [a, b] = [Object.freeze(new Class()), Object.assign(new Class(), { n: 2 })];
      expect([a.read, b.read].map((read) => read())).toEqual([4, 8]);
      expect(a.read).toBe(a.read);
      expect(Object.keys(a)).not.toContain("read");
      expect(Class.prototype.read.call({ n: 3 })).toBe(12);
    },
  );

  test.each([Member, Whole])("works through super, and can be replaced: %p", (Class) => {
    class Sub extends Class {
      @bound read() {
        return super.read() + 1;
      }
    }
    const sub = new Sub();
    const { read } = sub;
    expect([read(), sub.read()]).toEqual([5, 5]);
    sub.read = () => 0;
    expect([sub.read(), new Sub().read()]).toEqual([0, 5]);
  });

  test("is in place for the constructor, and binds a static method to each class", () => {
    class Sub extends Member {}
    expect([new Whole().early, Member.who, Sub.who].map((fn) => fn())).toEqual([
      4,
      "Member",
      "Sub",
    ]);
  });
});

describe("@singleton", () => {
  @counted
  @singleton
  class Config {
    static version = 2;
    constructor(name) {
      if (!name) throw new Error("no name");
      this.name = name;
    }
    @memoize read() {
      return this.name;
    }
  }

  test("gives the first instance that was made, and keeps the class as it was", () => {
    expect(() => new Config()).toThrow("no name");
    const first = new Config("a");
    expect(new Config("b")).toBe(first);
    expect([first.read(), Config.name, Config.version, Config.length, first.constructor]).toEqual([
      "a",
      "Config",
      2,
      1,
      Config,
    ]);
    expect(first).toBeInstanceOf(Config);
    expect(() => Config("c")).toThrow(TypeError);
    expect(decoratorsOf(Config)[0].decorators.map(({ name }) => name)).toEqual([
      "counted",
      "memoize",
    ]);
    expect(memoize.of(first, "read").info().size).toBe(1);
  });

  test("a subclass has its own", () => {
    class Plain extends Config {}
    @singleton
    class Marked extends Config {
      #made = {};
      made() {
        return this.#made;
      }
    }
    expect(new Plain("p")).toBe(new Plain("q"));
    expect(new Marked("m").made()).toBe(new Marked().made());
    expect([new Plain().name, new Marked().name]).toEqual(["p", "m"]);
    expect(new Marked()).toBeInstanceOf(Config);
  });
});

test("a registry finds classes by name, as finished, and its errors list the names", () => {
  const plugins = createRegistry();
  @plugins.register("csv")
  class Csv {}
  @singleton
  @plugins.register("json")
  class Json {}
  expect([...plugins]).toEqual([
    ["csv", Csv],
    ["json", Json],
  ]);
  expect([plugins.get("json"), plugins.has("csv"), plugins.has("toString")]).toEqual([
    Json,
    true,
    false,
  ]);
  expect(() => plugins.get("xml")).toThrow('Nothing is registered as "xml". Known: csv, json.');
  expect(() => plugins.register("csv")(class {})).toThrow('"csv" is taken. Known: csv, json.');
});
