import fc from "fast-check";
import { RateLimiterMemory } from "rate-limiter-flexible";
import { concurrency, rateLimit, RateLimitError } from "wrapkit";
import {
  advance,
  deferred,
  never,
  sleep,
  thrownBy,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();

describe("@concurrency", () => {
  test("is shared by instances, separate by key, and frees a slot after a failure", async () => {
    class Accounts {
      @concurrency(1, { key: (id) => id }) async debit(id) {
        await sleep(10);
        throw id;
      }
    }
    const calls = ["a", "a", "b"].map((id) => track(new Accounts().debit(id)));
    const controls = concurrency.of(Accounts, "debit");
    expect([controls.active, controls.queued]).toEqual([2, 1]);
    await advance(10);
    expect(calls).toEqual([{ error: "a" }, {}, { error: "b" }]);
    await advance(10);
    expect([controls.active, controls.queued]).toEqual([0, 0]);
  });

  test("queues 1000 calls by default", async () => {
    const call = concurrency(1)(never);
    const calls = Array.from({ length: 1002 }, () => track(call()));
    await advance();
    expect(calls.map(({ error }) => error?.code).slice(-2)).toEqual([undefined, "QUEUE_FULL"]);
  });

  test("behaves as a simple model of a queue", async () => {
    const steps = fc.array(fc.tuple(fc.constantFrom("call", "call", "end", "abort"), fc.nat(5)), {
      maxLength: 50,
      size: "max",
    });
    await fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 3 }),
        fc.nat(3),
        steps,
        async (limit, queue, all) => {
          const [started, expected, running, waiting] = [[], [], [], []];
          const call = concurrency(limit, { queue })(async (job) => {
            started.push(job.id);
            await job.promise;
          });
          for (const [id, [step, n]] of all.entries()) {
            let refused;
            if (step === "call") {
              const job = { id, ...deferred(), controller: new AbortController() };
              const outcome = track(call(job, job.controller.signal));
              if (running.length < limit || waiting.length < queue) waiting.push(job);
              else refused = outcome;
            } else if (step === "end")
              running.splice(n % limit, 1)[0]?.[n % 2 ? "resolve" : "reject"]();
            else waiting.splice(n, 1)[0]?.controller.abort();
            if (running.length < limit && waiting.length > 0)
              expected.push(running[running.push(waiting.shift()) - 1].id);
            await advance();
            if (refused) expect(refused.error.code).toBe("QUEUE_FULL");
            expect(started).toEqual(expected);
            expect({ ...concurrency.of(call) }).toEqual({
              active: running.length,
              queued: waiting.length,
            });
          }
        },
      ),
      { seed: 5, numRuns: 60 },
    );
  });

  test("so do two functions that share a limit, which each call may change", async () => {
    const steps = fc.array(
      fc.record({
        calls: fc.constantFrom(true, true, false),
        n: fc.nat(5),
        limit: fc.integer({ min: 1, max: 4 }),
        queue: fc.nat(4),
      }),
      { maxLength: 50, size: "max" },
    );
    await fc.assert(
      fc.asyncProperty(steps, async (all) => {
        const [started, expected, running, waiting] = [[], [], [], []];
        let limit, queue;
        const policy = concurrency(() => limit, { queue: () => queue, scope: "shared" });
        const pair = [0, 1].map(() => policy(async (job) => started.push(job.id) && job.promise));
        const admit = () => {
          while (running.length < limit && waiting.length > 0)
            expected.push(running[running.push(waiting.shift()) - 1].id);
        };
        for (const [id, step] of all.entries()) {
          let [outcome, fits] = [{}, true];
          if (step.calls) {
            ({ limit, queue } = step);
            admit();
            const job = { id, ...deferred() };
            fits = running.length < limit || waiting.length < queue;
            if (fits) waiting.push(job);
            outcome = track(pair[step.n % 2](job));
          } else running.splice(step.n % running.length, 1)[0]?.resolve();
          admit();
          await advance();
          expect(outcome.error?.code).toBe(fits ? undefined : "QUEUE_FULL");
          // When the limit rises, the newcomer starts at once and those who waited a microtask later.
          expect(new Set(started)).toEqual(new Set(expected));
          expect({ ...concurrency.of(pair[0]) }).toEqual({
            active: running.length,
            queued: waiting.length,
          });
        }
      }),
      { seed: 15, numRuns: 60 },
    );
  });
});

describe("@rateLimit", () => {
  const gaps = fc.array(fc.nat(12), { maxLength: 50, size: "max" });
  const limits = fc.integer({ min: 1, max: 4 });

  test("refuses exactly the calls that a simple model does, and says how long to wait", () => {
    fc.assert(
      fc.property(limits, gaps, (limit, all) => {
        const call = rateLimit({ limit, per: 20 })(() => "ok");
        const admitted = [];
        for (const gap of all) {
          jest.advanceTimersByTime(gap);
          const recent = admitted.filter((time) => time > performance.now() - 20);
          if (recent.length < limit) admitted.push(call() && performance.now());
          else expect(thrownBy(call).retryAfter).toBe(recent[0] + 20 - performance.now());
        }
      }),
      { seed: 6 },
    );
  });

  test("with wait, starts each call in order as early as the limit allows", async () => {
    await fc.assert(
      fc.asyncProperty(limits, gaps, async (limit, all) => {
        const [started, expected] = [[], []];
        const call = rateLimit({ limit, per: 20, wait: true })(async (id) =>
          started.push([id, performance.now()]),
        );
        for (const [id, gap] of all.entries()) {
          await advance(gap);
          expected.push([id, Math.max(performance.now(), (expected.at(-limit)?.[1] ?? -20) + 20)]);
          call(id);
        }
        await jest.runAllTimersAsync();
        expect(started).toEqual(expected);
      }),
      { seed: 7, numRuns: 30 },
    );
  });

  const costly = fc.array(
    fc.record({ gap: fc.nat(12), cost: fc.nat(4), limit: fc.integer({ min: 4, max: 8 }) }),
    { maxLength: 40, size: "max" },
  );
  /** The first time from `time` on at which `cost` fits beside the admissions of the last 20 ms. */
  function firstFit(admitted, time, cost, limit) {
    const used = () =>
      admitted.reduce((sum, one) => sum + (one.time > time - 20 ? one.cost : 0), 0);
    while (cost > 0 && used() + cost > limit) time++;
    return time;
  }

  test("refuses as the model does when calls differ in cost, and the limit changes", () => {
    fc.assert(
      fc.property(costly, (all) => {
        let step;
        const call = rateLimit({ limit: () => step.limit, per: 20, cost: (n) => n })(() => "ok");
        const admitted = [];
        for (step of all) {
          jest.advanceTimersByTime(step.gap);
          const [time, { cost, limit }] = [performance.now(), step];
          const wait = firstFit(admitted, time, cost, limit) - time;
          if (wait === 0) admitted.push(call(cost) && { time, cost });
          else expect(thrownBy(() => call(cost)).retryAfter).toBe(wait);
        }
      }),
      { seed: 16 },
    );
  });

  test("with wait and a bounded queue, no cheap call overtakes a costly one", async () => {
    await fc.assert(
      fc.asyncProperty(costly, fc.nat(4), async (all, queue) => {
        const [started, expected] = [[], []];
        const call = rateLimit({ limit: 5, per: 20, wait: true, queue, cost: (_id, n) => n })(
          async (id, cost) => started.push({ id, cost, time: performance.now() }),
        );
        for (const [id, { gap, cost }] of all.entries()) {
          await advance(gap);
          const now = performance.now();
          const queued = expected.filter(({ time }) => time > now).length;
          expect(rateLimit.of(call).queued).toBe(queued);
          const time = firstFit(expected, Math.max(now, expected.at(-1)?.time ?? 0), cost, 5);
          const outcome = call(id, cost);
          if (time === now || queued < queue) expected.push({ id, cost, time });
          else await expect(outcome).rejects.toMatchObject({ code: "QUEUE_FULL" });
        }
        await jest.runAllTimersAsync();
        expect(started).toEqual(expected);
      }),
      { seed: 17, numRuns: 40 },
    );
  });

  test("takes an array as a key by its items", () => {
    const call = rateLimit({ limit: 1, per: "1s", key: (...parts) => parts })(() => "ok");
    const keys = [["a", 1], ["a", "1"], ["a,1"], [{}], [{}], [Symbol("s")], [Symbol("s")]];
    expect(keys.map((key) => call(...key))).toEqual(Array(7).fill("ok"));
    for (const key of keys) expect(() => call(...key)).toThrow(RateLimitError);
  });

  test("goes on working when a test starts fake timers afresh", async () => {
    const call = rateLimit({ limit: 1, per: "1s", wait: true })(async () => "ok");
    await advance(3_600_000);
    await Promise.race([call(), call()]);
    jest.useRealTimers();
    jest.useFakeTimers();
    const next = track(call());
    await advance(1000);
    expect(next).toEqual({ value: "ok" });
  });

  test("keeps keys apart, and frees them when idle", async () => {
    const call = rateLimit({ limit: 1, per: "1s", key: (user) => user })((user) => user);
    expect([call("a"), call("b")]).toEqual(["a", "b"]);
    expect(() => call("a")).toThrow(RateLimitError);
    await advance(1000);
    expect([jest.getTimerCount(), call("a")]).toEqual([0, "a"]);
  });

  test("takes an injected limiter of rate-limiter-flexible, and can wait on it", async () => {
    class Api {
      limiter = new RateLimiterMemory({ points: 1, duration: 2 });
      @rateLimit({ limiter: (self) => self.limiter, key: (user) => user }) async call() {}
      @rateLimit({ limiter: (self) => self.limiter, key: (user) => user, wait: true })
      async patient() {
        return "ok";
      }
    }
    const api = new Api();
    await Promise.all([api.call("a"), api.call({ id: 1 }), api.call({ id: 2 })]);
    await expect(api.call("a")).rejects.toMatchObject({ code: "RATE_LIMITED", retryAfter: 2000 });
    await expect(api.call("x".repeat(5000))).rejects.toThrow("longer than 4096 characters");
    const patient = track(api.patient("a"));
    await advance(2000);
    expect(patient).toEqual({ value: "ok" });
  });

  test.each([
    ["fails", () => Promise.reject(new Error("down"))],
    ["hangs", never],
  ])("refuses when the limiter's store %s, unless failOpen", async (_name, consume) => {
    const calls = [false, true].map((failOpen) =>
      track(rateLimit({ limiter: { consume }, failOpen })(async () => "ok")()),
    );
    await advance(1000);
    expect(calls).toMatchObject([
      { error: { code: "RATE_LIMITED", cause: expect.any(Error) } },
      { value: "ok" },
    ]);
  });
});
