import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners } from "node:events";
import { Readable } from "node:stream";
import { types } from "node:util";
import {
  after,
  authorize,
  callSignal,
  circuitBreaker,
  concurrency,
  configure,
  counted,
  drain,
  fallback,
  rateLimit,
  retry,
  stack,
  timeout,
} from "wrapkit";
import { currentCall, defineDecorator, follow, streamable } from "wrapkit/authoring";
import { resetAll } from "wrapkit/testing";
import { hedge } from "../../../../examples/support/hedge.js";
import {
  advance,
  isCollected,
  memoryLogger,
  never,
  track,
  useFakeTimers,
} from "../../../support/helpers.js";
import { collect, scripted } from "../../../support/streams.js";

useFakeTimers();
beforeEach(resetAll);
const down = new Error("down");
const DONE = { value: undefined, done: true };
const everything = () => stack(fallback(never), retry, circuitBreaker, concurrency(1), timeout(50));

test("the method returns a real async generator, which starts nothing before next()", async () => {
  const { source, runs } = scripted(["a"]);
  const stream = everything()(source)();
  await advance(100);
  expect([types.isGeneratorObject(stream), Object.keys(stream)]).toEqual([true, []]);
  expect([await stream.return(7), await stream.next()]).toEqual([{ value: 7, done: true }, DONE]);
  expect(runs.started).toBe(0);
});

test("values are pulled, never buffered", async () => {
  let made = 0;
  const stream = everything()(async function* () {
    for (;;) yield ++made;
  })();
  for (const expected of [1, 2, 3]) {
    await stream.next();
    await advance(10);
    expect(made).toBe(expected);
  }
});

test("steps that are taken side by side keep their order", async () => {
  const stream = retry(async function* () {
    for (let item = 0; ; item++) yield item;
  })();
  const steps = [];
  const take = async () => {
    while (steps.length < 60) await void steps.push(stream.next());
  };
  await Promise.all([take(), take()]);
  expect((await Promise.all(steps)).map(({ value }) => value)).toEqual([...steps.keys()]);
});

test("an error comes before the end, from a substitute that is read several steps ahead", async () => {
  const backup = concurrency(1)(scripted(["a", "b", down]).source);
  const stream = fallback(() => backup())(scripted([down]).source)(new AbortController().signal);
  await stream.next();
  const steps = [stream.next(), stream.next(), stream.next()];
  expect(await Promise.all(steps.map((step) => step.catch((error) => error)))).toEqual([
    { value: "b", done: false },
    down,
    DONE,
  ]);
});

test("a stream that is still being retried keeps nothing of its failed attempts", async () => {
  const signals = [];
  const patient = retry({ attempts: Infinity, delay: 10, factor: 1, jitter: "none" });
  const stream = stack(
    patient,
    timeout(5),
    concurrency(1),
  )(async function* () {
    signals.push(callSignal());
    yield await Promise.reject(down);
  })();
  void stream.next();
  await advance(45);
  expect([await isCollected(() => signals.splice(0)[1]), await stream.return()]).toEqual([
    true,
    DONE,
  ]);
});

test("a stream under another library's wrapper is still protected", async () => {
  const foreign = (value, _context, descriptor) => {
    const method = descriptor?.value ?? value;
    const wrapper = function () {
      return method.call(this);
    };
    return descriptor ? { ...descriptor, value: wrapper } : wrapper;
  };
  class Chat {
    @timeout(5) @foreign @counted async *answer() {
      yield await never();
    }
  }
  const first = track(new Chat().answer().next());
  await advance(5);
  expect(first.error.code).toBe("TIMEOUT");
});

describe.each(["return", "throw"])("%s() ends a wait", (close) => {
  const taken = (decorator) => (source) => {
    void decorator(async function* () {
      yield 1;
    })().next();
    return decorator(source);
  };
  test.each([
    ["for a slot", () => taken(concurrency(1, { scope: "shared" })), 0],
    ["for a rate", () => taken(rateLimit({ limit: 1, per: "1h", wait: true, scope: "shared" })), 0],
    ["of a backoff", () => retry({ delay: "10s", jitter: "none" }), 1],
  ])("%s, through the layers above", async (_, waiting, started) => {
    const { source, runs } = scripted([down]);
    const stream = stack(
      counted,
      fallback(never),
      retry({ when: () => true }),
      timeout("1h"),
    )(waiting()(source))();
    const first = track(stream.next());
    await advance(1);
    const closed = track(stream[close](down));
    await advance();
    expect(first).toEqual({ value: DONE });
    expect(closed).toEqual(
      close === "throw" ? { error: down } : { value: { value: down, done: true } },
    );
    expect([runs.started, await drain()]).toEqual([started, true]);
  });
});

describe("an abort", () => {
  test("between items closes the generator, and fails the next step once", async () => {
    const { source, runs } = scripted(["a", "b"]);
    const controller = new AbortController();
    const stream = everything()(source)({ signal: controller.signal });
    await stream.next();
    controller.abort("left");
    await advance();
    expect([runs.ended, getEventListeners(controller.signal, "abort")]).toEqual([1, []]);
    await expect(stream.next()).rejects.toBe("left");
    expect(await stream.next()).toEqual(DONE);
  });

  test("fails a step at once, though the generator is stuck", async () => {
    const { source, runs } = scripted(["a", 40, "b"]);
    const controller = new AbortController();
    const items = track(collect(retry(source)(controller.signal)));
    await advance(1);
    controller.abort("left");
    await advance();
    expect([items.value, runs.ended]).toEqual([["a", { error: "left" }], 0]);
    await advance(40);
    expect(runs.ended).toBe(1);
  });

  test("runs finally in the consumer's context", async () => {
    const tenant = new AsyncLocalStorage();
    const controller = new AbortController();
    let seen;
    const stream = everything()(async function* () {
      try {
        yield "a";
      } finally {
        seen = tenant.getStore();
      }
    })(controller.signal);
    await tenant.run("consumer", () => stream.next());
    tenant.run("aborter", () => controller.abort());
    await advance();
    expect(seen).toBe("consumer");
  });

  test("before the first next() starts nothing", async () => {
    const { source, runs } = scripted(["a"]);
    expect(await collect(concurrency(1)(source)(AbortSignal.abort("left")))).toEqual([
      { error: "left" },
    ]);
    expect(runs.started).toBe(0);
  });
});

describe("drain()", () => {
  test("waits for the first item, and for nothing after it", async () => {
    const items = track(collect(everything()(scripted([20, "a", 40, "b"]).source)()));
    const drained = track(drain());
    await advance(19);
    expect(drained).toEqual({});
    await advance(1);
    expect([drained, items]).toEqual([{ value: true }, {}]);
  });

  test("waits for a generator that timed out before its first item", async () => {
    const first = track(timeout(5)(scripted([20, "a"]).source)().next());
    const drained = track(drain());
    await advance(19);
    expect([first.error.code, drained]).toEqual(["TIMEOUT", {}]);
    await advance(1);
    expect(drained).toEqual({ value: true });
  });
});

test("resetAll() cancels a stream's backoff", async () => {
  const first = track(retry({ delay: "1s", jitter: "none" })(scripted([down]).source)().next());
  await advance(1);
  resetAll();
  await advance();
  expect([first.error.code, jest.getTimerCount()]).toEqual(["CANCELLED", 0]);
});

describe("a user's own decorator", () => {
  const own = (wrapper) =>
    defineDecorator(
      "own",
      streamable(
        (fn, _, member) =>
          function (...args) {
            return wrapper(currentCall(member, this, args), fn);
          },
      ),
    );

  test("races two streams to their first item, and the loser is closed", async () => {
    const { source, runs } = scripted([30, "slow"], [1, "fast", "too"]);
    const items = track(collect(hedge(5)(source)()));
    await advance(30);
    expect([items.value, runs]).toEqual([["fast", "too"], { started: 2, ended: 2 }]);
  });

  test("can change the items", async () => {
    const shout = own(async (call, fn) => {
      const stream = await call.run(fn);
      return (async function* () {
        for await (const word of stream) yield word.toUpperCase();
      })();
    });
    expect(await collect(shout(scripted(["a", "b"]).source)())).toEqual(["A", "B"]);
  });

  test("leaves no slot held by a stream that it drops", async () => {
    const dropping = own((call, fn) => call.run(fn).then(() => Promise.reject(down)));
    const open = stack(dropping, concurrency(1))(scripted(["a", "b"]).source);
    expect(await collect(open())).toEqual([{ error: down }]);
    await advance();
    expect(concurrency.of(open).active).toBe(0);
  });

  test("hears the stream's end from follow, and the generator's from workEnded", async () => {
    const heard = [];
    const watching = own((call, fn) => {
      const running = follow(() => call.run(fn), { onThrow: ({ code }) => heard.push(code) });
      void call.workEnded().then(() => heard.push("ended"));
      return running;
    });
    void collect(stack(watching, timeout(5))(scripted(["a", 20]).source)());
    await advance(19);
    expect(heard).toEqual(["TIMEOUT"]);
    await advance(1);
    expect(heard).toEqual(["TIMEOUT", "ended"]);
  });
});

describe("a method that only returns an async iterable", () => {
  let logger;
  beforeEach(() => configure({ logger: (logger = memoryLogger()) }));
  afterEach(() => configure({ logger: undefined }));
  const { source } = scripted(["a"]);

  test.each([
    ["@retry", () => retry],
    ["@fallback", () => fallback(source)],
    ["@timeout", () => timeout(5)],
    ["@concurrency", () => concurrency(1)],
    ["@circuitBreaker", () => circuitBreaker],
    [
      "a stack",
      () =>
        stack(
          after(() => {}),
          everything(),
        ),
    ],
  ])("under %s still gives its items, with one warning", async (_, make) => {
    const plain = make()(() => source());
    expect(await Promise.all([collect(plain()), collect(plain()), collect(await plain())])).toEqual(
      [["a"], ["a"], ["a"]],
    );
    expect(logger.lines).toEqual([
      expect.stringMatching(/^warn: .*Make the method async \*, with yield\*/),
    ]);
    expect(await collect(await make()(async () => source())())).toEqual(["a"]);
    expect(logger.lines).toHaveLength(2);
  });

  test("under a decorator that waits before it has ever run, gives its items or the refusal", async () => {
    const plain = authorize(async (isAllowed) => isAllowed)(() => source());
    const refusal = [{ error: expect.objectContaining({ code: "FORBIDDEN" }) }];
    expect([await collect(plain(false)), await collect(plain(true))]).toEqual([refusal, ["a"]]);
  });

  test("its first call stays iterable through another method's observer", async () => {
    const plain = authorize(async () => true)(() => source());
    expect(await collect(counted(() => plain())())).toEqual(["a"]);
  });

  test("a first call that may be iterable keeps a member that was put on its promise", async () => {
    const plain = authorize(async () => true)(timeout(5)(() => Promise.resolve("a")));
    const promise = counted(() => Object.assign(plain(), { id: 7 }))();
    expect([promise.id, await promise]).toEqual([7, "a"]);
  });

  test("a Node or web stream gets no warning", async () => {
    await timeout(5)(async () => Readable.from([]))();
    await timeout(5)(async () => new ReadableStream())();
    expect(logger.lines).toEqual([]);
  });
});
