import {
  callSignal,
  fallback,
  ForbiddenError,
  rateLimit,
  retry,
  timeout,
  TimeoutError,
} from "wrapkit";
import {
  advance,
  never,
  recordEvents,
  sleep,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();
const events = recordEvents();

test("it rejects at the deadline, however far, and aborts the work", async () => {
  let seen;
  class Feed {
    @timeout("30d") async load(signal = callSignal()) {
      seen = signal;
      await never();
    }
  }
  const call = track(new Feed().load());
  await advance(30 * 864e5 - 1);
  expect([call, seen.aborted, callSignal()]).toEqual([{}, false, undefined]);
  await advance(1);
  expect(call.error).toBeInstanceOf(TimeoutError);
  expect(call.error).toMatchObject({ code: "TIMEOUT", member: "Feed.load" });
  expect(seen.reason).toBe(call.error);
  expect(events).toEqual([{ type: "timeout", label: "Feed.load", duration: 30 * 864e5 }]);
});

test("a caller's signal is replaced by a linked one, and its objects stay as they are", async () => {
  const controller = new AbortController();
  const options = Object.freeze({ page: 1, signal: controller.signal });
  let seen;
  const load = timeout(100)((given) => {
    seen = given;
    return never();
  });
  track(load(options));
  await advance(100);
  expect([seen.page, seen.signal.aborted, controller.signal.aborted]).toEqual([1, true, false]);

  const call = track(load(controller.signal));
  controller.abort("gone");
  await advance();
  expect([call, seen.reason, jest.getTimerCount()]).toEqual([{ error: "gone" }, "gone", 0]);
  seen = "not called";
  await expect(load(options)).rejects.toBe("gone");
  expect(seen).toBe("not called");
});

test("a signal is made only when it is asked for", async () => {
  const made = jest.spyOn(globalThis, "AbortController");
  await timeout(100)(async () => {})();
  expect(made).not.toHaveBeenCalled();
});

test("each attempt under @retry has a fresh signal", async () => {
  const signals = [];
  const call = track(
    retry(timeout(10)(async () => (signals.push(callSignal()) < 3 ? never() : "ok")))(),
  );
  await jest.runAllTimersAsync();
  expect([call, signals.map(({ aborted }) => aborted)]).toEqual([
    { value: "ok" },
    [true, true, false],
  ]);
});

test("above @retry it stops the retrying, and an outer deadline ends an inner one", async () => {
  const fail = jest.fn().mockRejectedValue(new Error("down"));
  const call = track(
    timeout(150)(
      retry({ attempts: 9, jitter: "none" })(timeout(1000)(() => sleep(30).then(fail))),
    )(),
  );
  await advance(160);
  expect([call.error.code, fail.mock.calls.length, jest.getTimerCount()]).toEqual([
    "TIMEOUT",
    2,
    0,
  ]);
});

test("@fallback substitutes for the errors that it is told to, never for ForbiddenError", async () => {
  const fail = (error) => {
    throw error;
  };
  const guarded = fallback((error, ...args) => [error, args.length], {
    when: (error) => error !== "fatal",
  });
  expect([guarded(fail)("a"), await guarded(async (error) => fail(error))("b", 2)]).toEqual([
    ["a", 1],
    ["b", 2],
  ]);
  await expect(guarded(async () => fail("fatal"))()).rejects.toBe("fatal");
  expect(() => guarded(fail)(new ForbiddenError("m"))).toThrow(ForbiddenError);
});

test("@fallback gives a promise for a refusal on a method that returns promises", async () => {
  const list = fallback(() => "substitute")(
    rateLimit({ limit: 1, per: "1h" })(() => Promise.resolve("real")),
  );
  await expect(list()).resolves.toBe("real");
  await expect(list()).resolves.toBe("substitute");
});
