import fc from "fast-check";
import { byValue, cachedProperty, memoize, once, timeout } from "wrapkit";
import {
  advance,
  deferred,
  isCollected,
  sleep,
  thrownBy,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();

function counting(options) {
  let runs = 0;
  const call = memoize(options)((..._args) => ++runs);
  return { call, controls: memoize.of(call) };
}

test("it keys on all arguments, objects by identity", () => {
  const { call } = counting();
  const lists = [
    [],
    [undefined],
    [1],
    ["1"],
    [1, 2],
    [1, 2, 3],
    [1, 2, 4],
    ["1,2"],
    [0],
    [-0],
    [NaN],
    [null],
    [{}],
    [{}],
    [{}, {}],
  ];
  const first = lists.map((args) => call(...args));
  expect(new Set(first).size).toBe(lists.length);
  expect(lists.map((args) => call(...args))).toEqual(first);
});

test("byValue and key functions choose the key", () => {
  const { call } = counting({ key: byValue });
  expect([call({ a: 1, b: 2 }), call({ b: 2, a: 1 }), call({ a: 2 })]).toEqual([1, 1, 2]);
  class Users {
    tenant = "a";
    @memoize({
      scope: "class",
      key(id) {
        return `${this.tenant}/${id}`;
      },
    })
    find() {
      return {};
    }
  }
  const [a, b] = [new Users(), new Users()];
  expect(a.find(1, "ignored")).toBe(b.find(1));
  b.tenant = "b";
  expect(a.find(1)).not.toBe(b.find(1));
});

test("a signal is no part of the key", () => {
  const { call, controls } = counting();
  const signal = () => new AbortController().signal;
  expect([call("a", signal()), call("a"), call("a", { signal: signal() })]).toEqual([1, 1, 1]);
  expect([
    call({ page: 1, size: 2, signal: signal() }),
    call({ size: 2, page: 1, signal: signal() }),
    call({ page: 2, size: 2, signal: signal() }),
  ]).toEqual([2, 2, 3]);
  expect(controls.delete("a", signal())).toBe(true);
});

test("undefined is a hit, and a throw or a rejection is never kept", async () => {
  const fn = jest
    .fn()
    .mockImplementationOnce(() => {
      throw 1;
    })
    .mockRejectedValueOnce(2);
  const call = memoize(() => fn());
  expect(thrownBy(call)).toBe(1);
  await expect(call()).rejects.toBe(2);
  expect([call(), call()]).toEqual([undefined, undefined]);
  expect(memoize.of(call).info()).toEqual({ hits: 1, misses: 3, size: 1, max: 1000 });
});

test("concurrent calls share one run, whose ttl starts when it settles", async () => {
  let runs = 0;
  const call = memoize({ ttl: "30d" })(async () => sleep(100).then(() => ++runs));
  const both = Promise.all([call(), call()]);
  await advance(100);
  expect(await both).toEqual([1, 1]);
  expect(jest.getTimerCount()).toBe(0);
  await advance(30 * 864e5 - 1);
  expect(memoize.of(call).has()).toBe(true);
  await advance(1);
  expect([memoize.of(call).has(), memoize.of(call).info().size]).toEqual([false, 0]);
});

test.each(["delete", "clear"])(
  "a run that began before %s is neither stored nor joined",
  async (control) => {
    const runs = [deferred(), deferred()];
    const queue = [...runs];
    const call = memoize(() => queue.shift().promise);
    const old = call();
    memoize.of(call)[control]();
    const fresh = call();
    runs[1].resolve("new");
    runs[0].reject("old");
    await expect(old).rejects.toBe("old");
    expect([await fresh, await call()]).toEqual(["new", "new"]);

    const inside = memoize((id) => void memoize.of(inside)[control](id));
    inside(1);
    expect(memoize.of(inside).has(1)).toBe(false);
  },
);

test("recursion is memoized, and clear zeroes the counts", () => {
  const fibonacci = memoize({ max: 3 })((n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2)));
  expect(fibonacci(50)).toBe(12586269025);
  expect(memoize.of(fibonacci).info()).toEqual({ hits: 48, misses: 51, size: 3, max: 3 });
  memoize.of(fibonacci).clear();
  expect(memoize.of(fibonacci).info()).toEqual({ hits: 0, misses: 0, size: 0, max: 3 });
});

test("an evicted entry lets go of its arguments", async () => {
  const { call } = counting({ max: 1 });
  expect(
    await isCollected(() => {
      const key = {};
      call(key, 1);
      call(2);
      return key;
    }),
  ).toBe(true);
});

test("it behaves as a simple model of a least-recently-used cache with expiry", () => {
  const key = fc.array(fc.integer({ min: 0, max: 2 }), { maxLength: 3 });
  const steps = fc.array(
    fc.tuple(fc.constantFrom("call", "call", "call", "delete", "has", "wait"), key),
    { maxLength: 80, size: "max" },
  );
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 6 }), steps, (max, all) => {
      const { call, controls } = counting({ max, ttl: 10 });
      let [model, runs, time] = [[], 0, 0];
      for (const [step, args] of all) {
        const found = model.find(({ id }) => id === `${args}`);
        const others = model.filter((entry) => entry !== found);
        if (step === "call") {
          const entry = found ?? { id: `${args}`, value: ++runs, expires: time + 10 };
          expect(call(...args)).toBe(entry.value);
          model = [...others, entry].slice(-max);
        } else if (step === "wait") {
          jest.advanceTimersByTime(4);
          time += 4;
          model = model.filter(({ expires }) => expires > time);
        } else {
          expect(controls[step](...args)).toBe(found !== undefined);
          if (step === "delete") model = others;
        }
        expect(controls.info().size).toBe(model.length);
      }
    }),
    { seed: 3 },
  );
});

test("so it does when keep gives mixed durations, and max and ttl change", () => {
  const steps = fc.array(
    fc.record({
      gap: fc.nat(3),
      id: fc.nat(9),
      deletes: fc.constantFrom(false, false, false, true),
      max: fc.constantFrom(3, 8, 8, 8, 8),
      ttl: fc.constantFrom(4, 15),
      keep: fc.oneof(fc.boolean(), fc.nat(30)),
    }),
    { maxLength: 80, size: "max" },
  );
  fc.assert(
    fc.property(steps, (all) => {
      let step;
      const ask = (name) => () => step[name];
      const { call, controls } = counting({ max: ask("max"), ttl: ask("ttl"), keep: ask("keep") });
      let [model, runs, time] = [[], 0, 0];
      for (step of all) {
        jest.advanceTimersByTime(step.gap);
        time += step.gap;
        model = model.filter(({ expires }) => expires > time);
        const found = model.find(({ id }) => id === step.id);
        model = model.filter((entry) => entry !== found);
        if (step.deletes) {
          expect(controls.delete(step.id)).toBe(found !== undefined);
          expect(controls.info().size).toBe(model.length);
          continue;
        }
        const expires = time + (step.keep === true ? step.ttl : Number(step.keep));
        const entry = found ?? { id: step.id, value: ++runs, expires };
        expect(call(step.id)).toBe(entry.value);
        if (entry.expires > time) model.push(entry);
        if (!found) model = model.slice(-step.max);
      }
    }),
    { seed: 14 },
  );
});

test("@once keeps its first success, for each instance, until reset", async () => {
  const connect = jest
    .fn()
    .mockRejectedValueOnce("down")
    .mockResolvedValueOnce(1)
    .mockResolvedValueOnce(2)
    .mockResolvedValueOnce(3);
  class Database {
    @once async connect(url) {
      return connect(url);
    }
  }
  const database = new Database();
  await expect(database.connect()).rejects.toBe("down");
  expect(
    await Promise.all([database.connect("a"), database.connect("b"), new Database().connect()]),
  ).toEqual([1, 1, 2]);
  once.of(database, "connect").reset();
  expect(await database.connect()).toBe(3);
});

test("@cachedProperty computes on the first read of each instance, until reset", () => {
  let reads = 0;
  class Report {
    @cachedProperty get total() {
      if (++reads === 1) throw "not yet";
      return reads;
    }
  }
  const report = Object.freeze(new Report());
  expect(thrownBy(() => report.total)).toBe("not yet");
  expect([report.total, report.total, new Report().total]).toEqual([2, 2, 3]);
  cachedProperty.of(report, "total").reset();
  expect(report.total).toBe(4);
});

test("an optional signal that is absent is no part of the key either", () => {
  const find = memoize((_id, _signal) => ({}));
  const first = find("a", undefined);
  for (const rest of [[], [new AbortController().signal], [{ signal: undefined }]])
    expect(find("a", ...rest)).toBe(first);
  expect(memoize.of(find).delete("a")).toBe(true);
  expect(byValue("a", undefined)).toBe(byValue("a", { signal: undefined }));
});

test("@cachedProperty keeps an object that has a then, and does not keep a rejection", async () => {
  const app = { then: jest.fn() };
  class Server {
    @cachedProperty get app() {
      return app;
    }
    @cachedProperty get ready() {
      return Promise.reject({});
    }
  }
  const server = new Server();
  expect(server.app).toBe(app);
  expect(await server.ready.catch((error) => error)).not.toBe(
    await server.ready.catch((error) => error),
  );
  expect(app.then).not.toHaveBeenCalled();
});

test("so is one for a parameter with a default, while a rest parameter sees every undefined", () => {
  const [find, count] = [
    memoize((_id, _signal = undefined) => ({})),
    memoize((...all) => all.length),
  ];
  expect(find("a", undefined)).toBe(find("a"));
  expect([count(1), count(1, undefined)]).toEqual([1, 2]);
});

test("@once runs once though its signal has aborted, its caller gave up, or it is entered again", async () => {
  let runs = 0;
  const close = once(async (_signal) => ++runs);
  expect([
    await close(AbortSignal.abort()),
    await close(AbortSignal.abort()),
    await close(),
  ]).toEqual([1, 1, 1]);

  const migrate = timeout(10)(once(async () => sleep(20).then(() => ++runs)));
  const first = track(migrate());
  await advance(20);
  expect([first.error.code, await migrate()]).toEqual(["TIMEOUT", 2]);

  let inner;
  const stop = once(async () => {
    inner ??= stop();
    return ++runs;
  });
  expect([await stop(), await inner]).toEqual([3, 3]);
});

test("a run of @once from before a reset is not kept", async () => {
  let runs = 0;
  const start = once(async () => ++runs);
  const old = start();
  once.of(start).reset();
  expect([await old, await start(), await start()]).toEqual([1, 2, 2]);
});
