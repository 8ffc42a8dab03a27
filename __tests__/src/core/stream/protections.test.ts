import { RateLimiterMemory } from "rate-limiter-flexible";
import { z } from "zod";
import {
  authorize,
  before,
  callSignal,
  circuitBreaker,
  concurrency,
  fallback,
  rateLimit,
  retry,
  stack,
  timeout,
  validate,
} from "wrapkit";
import { advance, never, recordEvents, track, useFakeTimers } from "../../../support/helpers.js";
import { collect, scripted } from "../../../support/streams.js";

useFakeTimers();
const events = recordEvents();
const down = new Error("down");
const failure = (code) => ({ error: expect.objectContaining({ code }) });

async function itemsAfter(ms, stream) {
  const state = track(collect(stream));
  await advance(ms);
  return state.value;
}

describe("@retry", () => {
  test("tries again until there is an item", async () => {
    const { source, runs } = scripted([down], [down], ["a", "b"]);
    expect(await itemsAfter(1000, retry(source)())).toEqual(["a", "b"]);
    expect(runs).toEqual({ started: 3, ended: 3 });
  });

  test("leaves a later failure to the consumer", async () => {
    const { source, runs } = scripted(["a", down]);
    expect(await itemsAfter(1000, retry(source)())).toEqual(["a", { error: down }]);
    expect(runs.started).toBe(1);
  });

  test("covers a stream through its class", async () => {
    const { source } = scripted([down], ["a"]);
    @retry({ delay: 5 })
    class Chat {
      async *answer() {
        yield* source();
      }
    }
    expect(await itemsAfter(5, new Chat().answer())).toEqual(["a"]);
  });

  test("refuses until, which has no result to judge", () => {
    expect(() => retry({ until: () => true })(scripted().source)).toThrow(
      /until cannot judge the stream/,
    );
  });
});

describe("@fallback", () => {
  const spare = () => scripted(["spare"]).source();

  test.each([
    ["before the first item", [down], ["spare"]],
    ["not after it", ["a", down], ["a", { error: down }]],
  ])("gives its substitute %s", async (_, script, expected) => {
    expect(await collect(fallback(spare)(scripted(script).source)())).toEqual(expected);
  });

  test("takes a promise of any async iterable, and closes it", async () => {
    const iterator = {
      next: async () => ({ value: "spare" }),
      return: jest.fn(async () => ({ done: true })),
    };
    const stream = fallback(async () => ({ [Symbol.asyncIterator]: () => iterator }))(
      scripted([down]).source,
    )();
    expect(await stream.next()).toEqual({ value: "spare", done: false });
    await stream.return();
    expect(iterator.return).toHaveBeenCalledTimes(1);
  });

  test("names a substitute that is no async iterable", async () => {
    await expect(fallback(() => [])(scripted([down]).source)().next()).rejects.toThrow(
      "source needs an async iterable, got an array",
    );
  });

  test("gives none to a caller whom a guard below would refuse", async () => {
    const guarded = stack(
      fallback(spare),
      timeout(5),
      authorize(async (isAllowed) => isAllowed),
    );
    const find = guarded(scripted([10]).source);
    expect(await itemsAfter(10, find(true))).toEqual(["spare"]);
    expect(await itemsAfter(10, find(false))).toEqual([failure("FORBIDDEN")]);
  });

  test("asks for none once the caller has aborted", async () => {
    const substitute = jest.fn(spare);
    const controller = new AbortController();
    const state = track(fallback(substitute)(scripted([10]).source)(controller.signal).next());
    controller.abort("left");
    await advance(10);
    expect([state, substitute.mock.calls]).toEqual([{ error: "left" }, []]);
  });
});

describe("@timeout", () => {
  test.each([
    ["the first item by its duration", [11, "a"], undefined, [failure("TIMEOUT")]],
    [
      "each later one by the same",
      [9, "a", 9, "b", 11, "c"],
      undefined,
      ["a", "b", failure("TIMEOUT")],
    ],
    ["or by idle", [9, "a", 19, "b", 21, "c"], 20, ["a", "b", failure("TIMEOUT")]],
    ["the end too", ["a", 6], () => 5, ["a", failure("TIMEOUT")]],
  ])("limits %s", async (_, script, idle, expected) => {
    const { source, runs } = scripted(script);
    expect(await itemsAfter(100, timeout(10, { idle })(source)())).toEqual(expected);
    expect([runs.ended, events.length, jest.getTimerCount()]).toEqual([1, 1, 0]);
  });

  test("does not count the consumer's time", async () => {
    const stream = timeout(10)(scripted(["a", "b", 9, "c"]).source)();
    await advance(100);
    await stream.next();
    await advance(100);
    await stream.next();
    await advance(100);
    expect(await itemsAfter(9, stream)).toEqual(["c"]);
  });

  test("aborts callSignal(), which each step can ask for, and the signal that was passed", async () => {
    const signals = [];
    const stream = timeout(10, { idle: 3 })(async function* (passed) {
      signals.push(passed, callSignal());
      yield "a";
      signals.push(callSignal());
      await never();
    })(new AbortController().signal);
    expect(await itemsAfter(3, stream)).toEqual(["a", failure("TIMEOUT")]);
    expect(signals.map(({ reason }) => reason.message)).toEqual(
      Array(3).fill(expect.stringMatching(/after 3 ms/)),
    );
  });

  test("passes the caller's abort on after the first item", async () => {
    const controller = new AbortController();
    const stream = timeout(10)(async function* (signal) {
      yield signal;
    })(controller.signal);
    const { value: signal } = await stream.next();
    controller.abort("left");
    expect(signal.reason).toBe("left");
  });

  test("a finally block that hangs fails return()", async () => {
    const stream = timeout(10)(async function* () {
      try {
        yield "a";
      } finally {
        await never();
      }
    })();
    await stream.next();
    const closed = track(stream.return());
    await advance(10);
    expect(closed.error.code).toBe("TIMEOUT");
  });
});

describe("@concurrency", () => {
  test.each([
    ["ends", (stream) => stream.next().then(() => stream.next())],
    ["fails", (stream) => stream.throw(down).catch(() => {})],
    ["is closed", (stream) => stream.return()],
    ["is aborted", (_, controller) => controller.abort()],
  ])("holds a slot from the first next() until the stream %s", async (_, end) => {
    const limited = concurrency(1)(scripted(["a", "b"]).source);
    const controller = new AbortController();
    const first = limited(controller.signal);
    expect(concurrency.of(limited).active).toBe(0);
    await first.next();
    const second = track(collect(limited()));
    await advance(100);
    expect([second, concurrency.of(limited).queued]).toEqual([{}, 1]);
    await end(first, controller);
    await advance();
    expect([second.value, concurrency.of(limited).active]).toEqual([["a", "b"], 0]);
  });

  test("a full queue rejects the first next()", async () => {
    const limited = concurrency(1, { queue: 0 })(scripted(["a"]).source);
    await limited().next();
    expect(await collect(limited())).toEqual([failure("QUEUE_FULL")]);
  });

  test("streams and promises can share slots", async () => {
    const shared = concurrency(1, { scope: "shared" });
    const stream = shared(scripted(["a"]).source)();
    await stream.next();
    const state = track(shared(async () => "ran")());
    await advance();
    expect(state).toEqual({});
    await stream.return();
    await advance();
    expect(state).toEqual({ value: "ran" });
  });
});

describe("@circuitBreaker", () => {
  function guarded(failures, ...scripts) {
    const open = circuitBreaker({ failures, cooldown: 10 })(scripted(...scripts).source);
    return { open, circuit: circuitBreaker.of(open) };
  }

  test("counts failures after an item, in a row", async () => {
    const { open } = guarded(2, ["a", down]);
    await collect(open());
    await collect(open());
    expect(await collect(open())).toEqual([failure("CIRCUIT_OPEN")]);
  });

  test.each(["return", "throw"])(
    "a stream closed by %s() after an item is a success",
    async (close) => {
      const { open, circuit } = guarded(2, [down], ["a", "b"], [down]);
      await collect(open());
      const stream = open();
      await stream.next();
      await stream[close](new Error("the consumer's own")).catch(() => {});
      await collect(open());
      expect(circuit.state).toBe("closed");
    },
  );

  test("a caller's deadline that passes between items is no failure", async () => {
    const { open, circuit } = guarded(1, ["a", "b"]);
    const controller = new AbortController();
    await open(controller.signal).next();
    controller.abort(new DOMException("late", "TimeoutError"));
    expect(circuit.state).toBe("closed");
  });

  test("a trial succeeds with its first item, and its later failure counts", async () => {
    const { open, circuit } = guarded(1, [down], ["a", down]);
    await collect(open());
    await advance(10);
    const trial = open();
    await trial.next();
    expect(circuit.state).toBe("closed");
    await collect(trial);
    expect(circuit.state).toBe("open");
  });

  test("a trial that is closed while it waits for a slot decides nothing", async () => {
    const slot = concurrency(1, { scope: "shared" });
    void slot(never)();
    const open = stack(circuitBreaker({ cooldown: 10 }), slot)(scripted(["a"]).source);
    circuitBreaker.of(open).open();
    await advance(10);
    const trial = open();
    await Promise.all([trial.next(), trial.return()]);
    void open().next();
    expect([circuitBreaker.of(open).state, concurrency.of(open).queued]).toEqual(["half-open", 1]);
  });

  test.each([
    ["above", (breaker) => stack(timeout(5), breaker)],
    ["below", (breaker) => stack(breaker, timeout(5))],
  ])("counts a stall under a @timeout %s it, and not a caller's abort", async (_, around) => {
    const open = around(circuitBreaker({ failures: 1 }))(scripted(["a", 50]).source);
    const controller = new AbortController();
    await open(controller.signal).next();
    controller.abort();
    await advance();
    expect(circuitBreaker.of(open).state).toBe("closed");
    await itemsAfter(5, open());
    expect(circuitBreaker.of(open).state).toBe("open");
  });
});

describe("@rateLimit", () => {
  test.each([
    ["its own count", () => ({ limit: 1, per: "1s" })],
    ["a limiter", () => ({ limiter: new RateLimiterMemory({ points: 1, duration: 1 }) })],
  ])("waits by %s, from the first next()", async (_, options) => {
    const open = rateLimit({ ...options(), wait: true })(scripted(["a"]).source);
    open();
    expect(await itemsAfter(0, open())).toEqual(["a"]);
    const second = track(collect(open()));
    await advance(990);
    expect(second).toEqual({});
    await advance(20);
    expect(second.value).toEqual(["a"]);
  });

  test("without wait it refuses at the call, unless a waiting decorator stands above", async () => {
    const open = rateLimit({ limit: 1, per: "1s" })(scripted(["a"]).source);
    open();
    expect(open).toThrow("over its rate limit");
    expect(await collect(timeout(5)(open)())).toEqual([failure("RATE_LIMITED")]);
  });
});

describe("checks and hooks", () => {
  const refuse = (isAllowed) => (isAllowed ? Promise.resolve() : Promise.reject(down));

  test.each([
    ["an async @authorize", authorize(async (isAllowed) => isAllowed), failure("FORBIDDEN")],
    [
      "@authorize with a promise",
      authorize((isAllowed) => Promise.resolve(isAllowed)),
      failure("FORBIDDEN"),
    ],
    [
      "an async schema",
      validate({ args: [z.boolean().refine(async (is) => is)] }),
      failure("VALIDATION"),
    ],
    ["an async @before", before(async (isAllowed) => refuse(isAllowed)), { error: down }],
    ["@before with a promise", before(refuse), { error: down }],
  ])("%s is awaited, and its failure stops the stream", async (_, check, refusal) => {
    const { source, runs } = scripted(["a"]);
    const open = check(source);
    const refused = open(false);
    await advance(100);
    expect([await collect(refused), runs.started]).toEqual([[refusal], 0]);
    expect(await collect(open(true))).toEqual(["a"]);
  });

  test.each([authorize, before])(
    "an async check starts on the first next(), and a sync one at the call",
    async (decorator) => {
      const asked = [];
      const { source } = scripted(["a"]);
      const stream = decorator(async () => asked.push("async") > 0)(source)();
      decorator(() => asked.push("sync") > 0)(source)();
      expect(asked).toEqual(["sync"]);
      await stream.next();
      expect(asked).toEqual(["sync", "async"]);
    },
  );

  test("an async guard on a class leaves a stream iterable", async () => {
    @authorize(async (isAllowed) => isAllowed, { only: ["answer"] })
    class Chat {
      async *answer() {
        yield "a";
      }
    }
    expect(await collect(new Chat().answer(true))).toEqual(["a"]);
    expect(await collect(new Chat().answer(false))).toEqual([failure("FORBIDDEN")]);
  });
});
