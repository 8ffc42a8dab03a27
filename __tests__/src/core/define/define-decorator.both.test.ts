import {
  bound,
  circuitBreaker,
  counted,
  decoratorsOf,
  defineDecorator,
  explain,
  follow,
  logged,
  memoize,
  rateLimit,
  retry,
  stack,
  timed,
  timeout,
} from "wrapkit";
import { isCollected, isLegacy, memoryLogger } from "../../../support/helpers.js";

const tag = defineDecorator(
  "tag",
  (fn, { name = "b" }) =>
    function (...args) {
      return `${name}(${fn.apply(this, args)})`;
    },
);

/** Another library's decorator, which keeps no link to what it wraps. */
function foreign(value, context, descriptor) {
  const fn = descriptor?.value ?? value;
  const wrapper = function (...args) {
    return fn.apply(this, args);
  };
  return descriptor ? { ...descriptor, value: wrapper } : wrapper;
}

test("a decorator gets its options and its member", () => {
  const seen = [];
  const spy = defineDecorator(
    "spy",
    (fn, options, member) =>
      function () {
        const { name, label, kind, async } = member;
        seen.push([options, name, label, kind, member.static, member.private, async]);
      },
  );
  const iterator = Symbol("rows");
  class Users {
    @spy find() {}
    @spy({ depth: 1, enabled: true }) static async load() {}
    @spy() [iterator]() {}
  }
  class Admins extends Users {}
  Users.load();
  new Admins().find();
  new Users()[iterator]();
  spy(function plain() {})();
  expect(seen).toEqual([
    [{ depth: 1 }, "load", "Users.load", "method", true, false, true],
    [{}, "find", "Users.find", "method", false, false, false],
    [{}, iterator, "Users[rows]", "method", false, false, false],
    [{}, "plain", "plain", "function", false, false, false],
  ]);
});

test("a stack reads from outermost to innermost, saved or not", () => {
  const saved = stack(tag({ name: "b" }), foreign, stack(tag({ name: "c" })));
  @tag({ name: "class" })
  class Page {
    @tag({ name: "a" }) @saved @tag({ name: "d" }) text() {
      return "x";
    }
  }
  expect(new Page().text()).toBe("class(a(b(c(d(x)))))");
  expect(saved(() => "x")()).toBe("b(c(x))");
});

test("on a class it covers inherited methods, and leaves the parent, statics, getters and fields", () => {
  class Parent {
    inherited() {
      return 1;
    }
    skipped() {
      return 2;
    }
  }
  @tag({ except: ["skipped"] })
  class Child extends Parent {
    field = () => 3;
    own() {
      return 4;
    }
    get size() {
      return 5;
    }
    static make() {
      return 6;
    }
  }
  @tag({ only: ["skipped"] })
  class Other extends Parent {}
  const child = new Child();
  expect([
    child.inherited(),
    child.skipped(),
    child.field(),
    child.own(),
    child.size,
    Child.make(),
  ]).toEqual(["b(1)", 2, 3, "b(4)", 5, 6]);
  expect([new Other().inherited(), new Other().skipped(), new Parent().inherited()]).toEqual([
    1,
    "b(2)",
    1,
  ]);
  expect(Object.keys(Child.prototype)).toEqual([]);
});

test("a delay on a whole class leaves its sync methods sync", () => {
  @retry({ delay: 10 })
  class Service {
    helper() {
      return 1;
    }
  }
  expect(new Service().helper()).toBe(1);
});

test("enabled: false gives the function itself, and a function is asked on each call", () => {
  const fn = () => "x";
  expect(tag({ enabled: false })(fn)).toBe(fn);
  let on = false;
  const switched = tag({ enabled: () => on })(fn);
  expect(switched()).toBe("x");
  on = true;
  expect(switched()).toBe("b(x)");
});

test("controls still answer when a decorator is switched off", () => {
  class Users {
    @memoize({ enabled: false }) find() {}
  }
  expect(memoize.of(new Users(), "find").info().size).toBe(0);
});

test("a refusal rejects on an async method at any depth, and otherwise throws", async () => {
  const limit = () => rateLimit({ limit: 1, per: "1h" });
  class Api {
    @limit() @foreign @counted async declared() {}
    @limit() plain() {
      return Promise.resolve();
    }
    @timeout("1s") @limit() waits() {
      return Promise.resolve();
    }
  }
  const api = new Api();
  await Promise.all([api.declared(), api.plain(), api.waits()]);
  await expect(api.declared()).rejects.toMatchObject({
    code: "RATE_LIMITED",
    member: "Api.declared",
  });
  await expect(api.waits()).rejects.toMatchObject({ code: "RATE_LIMITED" });
  expect(() => api.plain()).toThrow("Api.plain is over its rate limit");
});

test("an async-only wrapper always returns a promise", async () => {
  await expect(
    timeout(1000)(() => {
      throw "sync";
    })(),
  ).rejects.toBe("sync");
  await expect(retry({ delay: 1 })(() => 1)()).resolves.toBe(1);
});

describe("state", () => {
  const next = defineDecorator("next", (fn, { scope }, member) => {
    const stateOf = member.state(() => ({ n: 0 }), scope);
    member.controls((self) => stateOf(self));
    return function () {
      return ++stateOf(this).n;
    };
  });
  class Base {
    @next own() {}
    @next other() {}
    @next({ scope: "class" }) shared() {}
    @next static fixed() {}
  }
  class Sub extends Base {
    @next({ enabled: false }) other() {
      return -super.other();
    }
    own() {
      return super.own() * 10;
    }
  }

  test("is per instance and per member, also when frozen or reached through super", () => {
    const [a, b] = [Object.freeze(new Base()), new Sub()];
    expect([a.own(), a.own(), a.other(), b.own(), b.own(), b.other()]).toEqual([
      1, 2, 1, 10, 20, -1,
    ]);
    expect(next.of(b, "own").n).toBe(2);
    expect(Reflect.ownKeys(b)).toEqual([]);
  });

  test("of scope class is shared with subclasses, and reached without an instance", () => {
    expect([new Base().shared(), new Sub().shared()]).toEqual([1, 2]);
    expect(next.of(Base, "shared").n).toBe(2);
    expect(() => next.of(Base, "own")).toThrow("per instance");
    expect(() => next.of(new Base().own)).toThrow("per instance");
  });

  test("of a detached static method is its class's", () => {
    const { fixed } = Base;
    expect([fixed(), Base.fixed(), next.of(Base, "fixed").n]).toEqual([1, 2, 2]);
  });

  test("of a plain function is one, whatever its this", () => {
    const fn = next(() => {});
    expect([fn.call({}), fn.call({}), fn(), next.of(fn).n]).toEqual([1, 2, 3, 3]);
  });

  test("goes with a dropped instance", async () => {
    class Users {
      @timed({ log: false }) @memoize @circuitBreaker self() {
        return this;
      }
    }
    expect(await isCollected(() => new Users().self())).toBe(true);
  });
});

test("controls are found through another library's wrapper, by name or by value", () => {
  class Users {
    @foreign @retry @memoize @foreign find(id) {
      return id;
    }
    plain() {}
  }
  const users = new Users();
  users.find(1);
  expect(memoize.of(users, "find").has(1)).toBe(true);
  expect(memoize.of(users, users.find).has(1)).toBe(true);
  expect(() => memoize.of(users, "plain")).toThrow("memoize.of: plain has no @memoize");
  expect(() => timed.of(users, "find")).toThrow("timed.of: Users.find has no @timed");
  expect(memoize.of({ find: memoize(() => {}) }, "find").info().size).toBe(0);
});

test("traits give a user's decorator checked options, a leading argument and a promise", async () => {
  const even = (n) => {
    if (n % 2) throw new RangeError("must be even");
    return n / 2;
  };
  const half = defineDecorator(
    "half",
    (fn, { n }) =>
      () =>
        n,
    { rules: { n: even }, argument: "n", required: ["n"], asyncOnly: true },
  );
  await expect(half(4)(() => {})()).resolves.toBe(2);
  expect(() => half(3)).toThrow(new RangeError("@half: n must be even, got 3"));
  expect(() => defineDecorator("broken", () => undefined)(() => {})).toThrow(
    "@broken must return a function",
  );
});

test("follow hears the end of a call, and its listener cannot change it", async () => {
  const heard = [];
  const listeners = {
    onReturn: (value) => {
      heard.push(value);
      throw new Error("listener");
    },
    onThrow: (error) => heard.push(error),
  };
  expect(follow(() => 1, listeners)).toBe(1);
  await expect(follow(() => Promise.reject(2), listeners)).rejects.toBe(2);
  expect([
    ...follow(function* () {
      yield 0;
      return 3;
    }, listeners),
  ]).toEqual([0]);
  expect(heard).toEqual([1, 2, 3]);
});

describe("decoratorsOf", () => {
  class Base {
    @retry({ attempts: 5 }) @timeout("2s") async find() {}
    @memoize replaced() {}
    @memoize redecorated() {}
    @counted static make() {}
  }
  @logged({ only: ["find"], logger: memoryLogger() })
  class Users extends Base {
    replaced() {}
    @bound redecorated() {}
  }
  const names = (Class) =>
    Object.fromEntries(
      decoratorsOf(Class).map(({ member, decorators }) => [
        member,
        decorators.map(({ name }) => name).join(" "),
      ]),
    );

  test("lists what a call meets, outermost first, with no instance", () => {
    expect(names(Users)).toEqual({
      find: "logged retry timeout",
      redecorated: "bound",
      make: "counted",
    });
    expect(names(Base)).toEqual({
      find: "retry timeout",
      replaced: "memoize",
      redecorated: "memoize",
      make: "counted",
    });
    expect(decoratorsOf(Base).find(({ member }) => member === "find")).toEqual({
      member: "find",
      kind: "method",
      static: false,
      private: false,
      decorators: [
        { name: "retry", options: { attempts: 5 } },
        { name: "timeout", options: { duration: "2s" } },
      ],
    });
    expect(decoratorsOf(class {})).toEqual([]);
    expect(() => decoratorsOf(new Base())).toThrow("expected a class");
  });

  test("explain prints it as a table", () => {
    expect(explain(Base)).toMatch(
      /^find +method +@retry\(attempts: 5\) @timeout\(duration: "2s"\)$/m,
    );
    expect(explain(Base)).toMatch(/^make +static method +@counted$/m);
  });
});

test("this file is compiled in the mode that its project names", () => {
  class Probe {
    @counted method() {}
  }
  expect(Object.hasOwn(Probe, Symbol.metadata)).toBe(!isLegacy);
});

test("a class that an old decorator replaced by a function is still a class", () => {
  const old = (Class) =>
    Object.assign(
      function () {
        return new Class();
      },
      { prototype: Class.prototype },
    );
  @tag
  @old
  class Page {
    text() {
      return "x";
    }
  }
  expect(new Page().text()).toBe("b(x)");
});
