import { getEventListeners } from "node:events";
import { callSignal, configure, timeout, TimeoutError } from "wrapkit";
import { currentCall, defineDecorator, keyFrom, option, warnOnce } from "wrapkit/authoring";
import { hedge } from "../../../examples/support/hedge.js";
import {
  advance,
  memoryLogger,
  never,
  sleep,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();

const delayed = defineDecorator(
  "delayed",
  (fn, { by }, member) =>
    async function (...args) {
      const call = currentCall(member, this, args);
      await call.sleep(by);
      return call.run(fn);
    },
  { rules: { by: option.duration, times: option.wholeNumber(1) }, argument: "by" },
);

test("a rule converts an option, and refuses a bad one as a built-in would", async () => {
  const result = track(delayed("2s")(async () => "late")());
  await advance(1999);
  expect(result).toEqual({});
  await advance(1);
  expect(result).toEqual({ value: "late" });
  expect(() => delayed(1, { times: 0 })).toThrow(
    new RangeError("@delayed: times must be a whole number from 1, got 0"),
  );
});

test("a wait ends on the caller's abort, and on a @timeout above", async () => {
  const body = jest.fn();
  class Jobs {
    @timeout(50) @delayed(100) async start(signal?) {
      body();
    }
  }
  const controller = new AbortController();
  const [aborted, timedOut] = [
    track(new Jobs().start(controller.signal)),
    track(new Jobs().start()),
  ];
  controller.abort("left");
  await advance(50);
  expect([aborted, timedOut]).toEqual([{ error: "left" }, { error: expect.any(TimeoutError) }]);
  expect([jest.getTimerCount(), body.mock.calls]).toEqual([0, []]);
});

test("a method that is run later still gets the signal of the @timeout above", async () => {
  let seen;
  track(timeout(50)(delayed(10)(() => ((seen = callSignal()), never())))());
  await advance(50);
  expect(seen.reason).toBeInstanceOf(TimeoutError);
});

test("keyFrom compares an array by its items", () => {
  const key = (...args) => keyFrom((tenant, id) => [tenant, id], undefined, args);
  expect(key("a", 1)).toBe(key("a", 1));
  expect(key("a", 1)).not.toBe(key("a", "1"));
});

test("warnOnce logs each text once for each member", () => {
  const logger = memoryLogger();
  configure({ logger });
  const picky = defineDecorator("picky", (fn, _, member) => (problem) => warnOnce(member, problem));
  class Shop {
    @picky buy() {}
    @picky sell() {}
  }
  for (const problem of ["is odd", "is odd", "is\nlate"]) new Shop().buy(problem);
  new Shop().sell("is odd");
  expect(logger.lines).toEqual([
    "warn: @picky on Shop.buy is odd",
    "warn: @picky on Shop.buy is\\nlate",
    "warn: @picky on Shop.sell is odd",
  ]);
});

describe("the @hedge example", () => {
  function search(...script) {
    const signals = [];
    class Search {
      @hedge(200) async find(signal = callSignal()) {
        const [takes, answer] = script[signals.push(signal) - 1];
        await sleep(takes);
        if (answer instanceof Error) throw answer;
        return answer;
      }
    }
    return { signals, find: (...args) => track(new Search().find(...args)) };
  }
  const [early, late] = [new Error("early"), new Error("late")];

  test.each([
    ["a quick call runs once", [[199, "a"]], { value: "a" }, [false]],
    ["a quick failure is not hedged", [[5, early]], { error: early }, [false]],
    [
      "the second call wins",
      [
        [900, "a"],
        [10, "b"],
      ],
      { value: "b" },
      [true, false],
    ],
    [
      "the first call still wins",
      [
        [250, "a"],
        [900, "b"],
      ],
      { value: "a" },
      [false, true],
    ],
    [
      "one failure is not the answer",
      [
        [250, early],
        [99, "b"],
      ],
      { value: "b" },
      [false, false],
    ],
    [
      "two failures give the first",
      [
        [250, early],
        [99, late],
      ],
      { error: early },
      [false, false],
    ],
  ])("%s", async (_, script, outcome, aborted) => {
    const { signals, find } = search(...script);
    const result = find();
    await advance(1200);
    expect([result, signals.map((signal) => signal.aborted)]).toEqual([outcome, aborted]);
  });

  test("the caller's abort reaches both calls, and leaves no listener", async () => {
    const { signals, find } = search([900, "a"], [900, "b"]);
    const controller = new AbortController();
    const result = find(controller.signal);
    await advance(300);
    controller.abort("left");
    await advance();
    expect(result).toEqual({ error: "left" });
    expect(signals.map(({ reason }) => reason)).toEqual(["left", "left"]);
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  });
});
