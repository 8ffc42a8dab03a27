import { circuitBreaker, CircuitOpenError, retry, stack } from "wrapkit";
import { forms } from "../../support/forms.js";
import { advance, deferred, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

const key = (host) => host;
const failIf = (_host, fails) => (fails ? Promise.reject("down") : "ok");

describe.each(forms)("on %s", (_title, form) => {
  function guarded(options, body = failIf) {
    const { call, controls } = form(
      circuitBreaker({ failures: 1, cooldown: 100, ...options }),
      body,
    );
    return { call, breaker: controls(circuitBreaker) };
  }

  test("stateOf tells one key's state, and an array key counts by its items", async () => {
    const { call, breaker } = guarded({ key });
    await Promise.allSettled([call("a", true), call("b"), call(["c", 1], true)]);
    const states = () => ["a", "b", ["c", 1], ["c", 2], "new"].map(breaker.stateOf).join();
    expect(states()).toBe("open,closed,open,closed,closed");
    await advance(100);
    await call("a");
    expect(states()).toBe("closed,closed,half-open,closed,closed");
  });

  describe.each([
    ["without a key", {}],
    ["with a key", { key }],
  ])("%s", (_how, options) => {
    test.each([
      [undefined, 100],
      [30, 30],
      ["2s", 2000],
      ["2000", 2000],
    ])("open(%p) refuses for %d ms", async (duration, ms) => {
      const { call, breaker } = guarded(options);
      await call("seen");
      breaker.open(duration);
      await advance(ms - 1);
      for (const host of ["seen", "new"])
        await expect(call(host)).rejects.toMatchObject({ code: "CIRCUIT_OPEN", retryAfter: 1 });
      await advance(1);
      expect([await call("seen"), await call("new"), breaker.state]).toEqual([
        "ok",
        "ok",
        "closed",
      ]);
    });

    test("open(Infinity) holds until reset, whatever ends meanwhile", async () => {
      const run = deferred();
      const { call, breaker } = guarded(options, () => run.promise);
      const running = call("a");
      breaker.open(Infinity);
      run.resolve("ok");
      await running;
      await advance(1e9);
      await expect(call("a")).rejects.toThrow(CircuitOpenError);
      expect([breaker.state, breaker.stateOf(options.key && "b")]).toEqual(["open", "open"]);
      breaker.reset();
      expect([await call("a"), breaker.state]).toEqual(["ok", "closed"]);
    });

    test("a failed trial after open(duration) waits the usual cooldown", async () => {
      const { call, breaker } = guarded(options);
      breaker.open(10);
      await advance(10);
      await expect(call("a", true)).rejects.toBe("down");
      await expect(call("a")).rejects.toMatchObject({ retryAfter: 100 });
    });
  });
});

test.each([-1, NaN, "soon", null])("open(%p) is refused, and opens nothing", (duration) => {
  const breaker = circuitBreaker.of(circuitBreaker(() => {}));
  expect(() => breaker.open(duration)).toThrow("open: duration must be");
  expect(breaker.state).toBe("closed");
});

test("a retry above does not wait for a circuit that is held open", async () => {
  const call = stack(
    retry({ when: () => true, maxDelay: Infinity }),
    circuitBreaker,
  )(async () => {});
  circuitBreaker.of(call).open(Infinity);
  await expect(call()).rejects.toThrow(CircuitOpenError);
});
