import "reflect-metadata";
import { forwardRef, Inject, Module } from "@nestjs/common";
import { MetadataScanner, NestFactory } from "@nestjs/core";
import { bound, configure, mapResult, singleton, stack } from "wrapkit";
import { legacy, reflected } from "wrapkit/reflect";
import { memoryLogger } from "../../support/helpers.js";

let logger;
beforeEach(() => configure({ logger: (logger = memoryLogger()) }));

const mark = (method) => Reflect.defineMetadata("job", true, method);
/** Marks a method under either protocol. */
const job = (first, _second, descriptor?) => mark(descriptor ? descriptor.value : first);
const twice = mapResult((n) => n * 2);

const namesIn = (instance) =>
  new MetadataScanner().getAllMethodNames(Object.getPrototypeOf(instance));
const jobsOf = (instance) =>
  namesIn(instance).filter((name) => Reflect.getMetadata("job", instance[name]));

describe("@bound on a class", () => {
  class Base {
    n = 1;
    @job inherited() {
      return this.n;
    }
  }
  @twice
  @bound
  class Jobs extends Base {
    early = this.own;
    @job own() {
      return this.n;
    }
    plain() {
      return this.n;
    }
  }

  test("leaves marked methods to be found, and binds them from the constructor on", () => {
    const [jobs, other] = [new Jobs(), Object.assign(new Jobs(), { n: 2 })];
    expect(jobsOf(jobs).sort()).toEqual(["inherited", "own"]);
    expect([jobs.own, jobs.inherited, jobs.plain, other.own].map((fn) => fn())).toEqual([
      2, 2, 2, 4,
    ]);
    expect(jobs.early).toBe(jobs.own);
    expect([Object.keys(jobs), Jobs.name, jobs.constructor]).toEqual([
      ["n", "early"],
      "Jobs",
      Jobs,
    ]);
    expect(logger.lines).toEqual([]);
  });

  test("covers a subclass, its overrides and its decorators", () => {
    @twice
    class Sub extends Jobs {
      @job own() {
        return super.own() + 1;
      }
    }
    class Plain extends Jobs {}
    const sub = new Sub();
    expect([sub.own, sub.inherited, new Plain().own].map((fn) => fn())).toEqual([6, 4, 2]);
    expect(jobsOf(sub).sort()).toEqual(["inherited", "own"]);
    expect(Reflect.ownKeys(Plain.prototype)).toEqual(["constructor"]);
  });

  test("leaves them to be found after a constructor has thrown", () => {
    @bound
    class Failing extends Base {
      constructor() {
        super();
        throw new Error("no");
      }
    }
    expect(() => new Failing()).toThrow("no");
    expect(jobsOf(Object.create(Failing.prototype))).toEqual(["inherited"]);
  });

  test("works with @singleton, and with a mark that @reflected adds later", () => {
    @reflected
    @bound
    @singleton
    class Late {
      @legacy(job) run() {
        return this;
      }
    }
    const { run } = new Late();
    expect(run()).toBe(new Late());
    expect(jobsOf(new Late())).toEqual(["run"]);
  });

  test("counts a property or a member's metadata as a mark, and not the compiler's types", () => {
    class Marks {
      property() {}
      member() {}
      typed() {}
    }
    Object.assign(Marks.prototype.property, { schedule: "daily" });
    Reflect.defineMetadata("job", true, Marks.prototype, "member");
    Reflect.defineMetadata("design:type", Function, Marks.prototype, "typed");
    expect(namesIn(new (bound(Marks))())).toEqual(["property", "member"]);
  });

  test("keeps a class whose marks Nest reads only from a handler", () => {
    class Guarded {
      run() {
        return this;
      }
    }
    for (const key of ["__guards__", "__interceptors__", "__httpCode__", "swagger/apiOperation"])
      Reflect.defineMetadata(key, [], Guarded.prototype.run);
    expect(bound(Guarded)).toBe(Guarded);
    const made = Object.create(Guarded.prototype);
    expect([made.run.call() === made, logger.lines]).toEqual([true, []]);
  });

  test("keeps a class without marks as it is, and warns of a mark that comes too late", () => {
    class Plain {
      run() {}
    }
    expect(bound(Plain)).toBe(Plain);
    mark(Plain.prototype.run);
    new Plain().run();
    expect(logger.lines).toEqual([expect.stringContaining("Plain.run makes it a getter")]);
  });

  test("binds and shows the copy that Nest makes of a class with a forwardRef", async () => {
    @bound
    class Payments {
      @job pay() {
        return this;
      }
    }
    @bound
    class Orders {
      @job pay() {
        return this;
      }
    }
    Inject(forwardRef(() => Orders))(Payments, undefined, 0);
    Inject(forwardRef(() => Payments))(Orders.prototype, "payments");
    class App {}
    Module({ providers: [Payments, Orders] })(App);
    const app = await NestFactory.createApplicationContext(App, { logger: false });
    for (const made of [app.get(Payments), app.get(Orders)])
      expect([made.pay.call() === made, jobsOf(made)]).toEqual([true, ["pay"]]);
    await app.close();
  });

  test("keeps static fields, and binds an instance that one holds", () => {
    const Counter = bound(
      class extends Base {
        static count = 1;
        static one = new this();
      },
    );
    class Sub extends Counter {}
    Counter.count++;
    Sub.count = 9;
    expect([Object.keys(Counter), Counter.count, Sub.count]).toEqual([["count", "one"], 2, 9]);
    expect(Counter.one.inherited.call()).toBe(1);
  });

  test("keeps a class with static #private members, and warns that scanners miss its method", () => {
    class Secret extends Base {
      static #n = 5;
      static n() {
        return this.#n;
      }
    }
    expect([bound(Secret).n(), new Secret().inherited.call()]).toEqual([5, 1]);
    expect(logger.lines).toEqual([expect.stringContaining("Secret.inherited makes it a getter")]);
  });

  test("binds under a frozen instance or prototype", () => {
    @bound
    class Frozen extends Base {
      constructor() {
        super();
        Object.freeze(this);
      }
    }
    @bound
    class Fixed extends Base {}
    Object.freeze(Fixed.prototype);
    const made = [new Frozen(), new Frozen(), new Fixed()];
    expect(made.map(({ inherited }) => inherited())).toEqual([1, 1, 1]);
  });

  test("follows a spy on the prototype, and binds to an heir of the instance", () => {
    const jobs = new Jobs();
    expect(Object.assign(Object.create(jobs), { n: 3 }).own()).toBe(6);
    jest.spyOn(Jobs.prototype, "own").mockReturnValue("spied");
    expect(jobs.own()).toBe("spied");
  });

  test("warns once where a marked method is unbound or hidden", () => {
    class Dropped {
      @job run() {}
    }
    bound(Dropped);
    @bound
    class Frozen {
      constructor() {
        Object.freeze(this);
      }
      @job run() {}
    }
    for (const { run } of [new Dropped(), new Dropped(), new Frozen(), new Frozen()]) run();
    expect(logger.lines).toEqual([
      expect.stringContaining("Frozen.run cannot bind it"),
      expect.stringContaining("Dropped.run was called unbound"),
    ]);
  });
});

describe("@bound on a method", () => {
  let isLegacy;
  class Probe {
    @((_target, key) => void (isLegacy = typeof key === "string")) method() {}
  }

  test("binds a marked method, which is found or else warned of once", () => {
    class Jobs {
      @twice @bound @job run() {
        return this.n;
      }
      @bound plain() {}
      n = 1;
    }
    const jobs = new Jobs();
    expect([jobs.run, new Jobs().run].map((fn) => fn())).toEqual([2, 2]);
    jobs.plain();
    expect([jobsOf(jobs), logger.lines]).toEqual(
      isLegacy ? [[], [expect.stringContaining("Put @bound on the class")]] : [["run"], []],
    );
  });

  test.each([bound, stack(twice, bound)])(
    "explains why a decorator above finds no method",
    (use) => {
      const lenient = (first, _second, descriptor?) => {
        const method = descriptor ? descriptor.value : first;
        if (method) mark(method);
      };
      class Jobs {
        @lenient @twice @use run() {}
      }
      expect([jobsOf(new Jobs()), logger.lines]).toEqual(
        isLegacy ? [[], [expect.stringContaining("Jobs.run makes it a getter")]] : [["run"], []],
      );
    },
  );

  test("lets a decorator above change or copy the descriptor", () => {
    const listed = (_first, _second, descriptor?) =>
      void (descriptor && (descriptor.enumerable = true));
    const copied = (_first, _second, descriptor?) => descriptor && { ...descriptor };
    class Plain {
      @listed @bound a() {
        return this;
      }
      @copied @bound b() {
        return this;
      }
    }
    const plain = new Plain();
    expect([plain.a, plain.b].map((fn) => fn() === plain)).toEqual([true, true]);
    expect([Object.keys(Plain.prototype), logger.lines]).toEqual([isLegacy ? ["a"] : [], []]);
  });
});
