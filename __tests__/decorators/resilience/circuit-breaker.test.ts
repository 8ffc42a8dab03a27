import fc from "fast-check";
import { circuitBreaker, CircuitOpenError, timeout } from "wrapkit";
import {
  advance,
  deferred,
  never,
  recordEvents,
  sleep,
  thrownBy,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();
const events = recordEvents();

function guarded(options) {
  const call = circuitBreaker(options)(function pay(error) {
    if (error) throw error;
  });
  const outcome = (...args) => {
    try {
      call(...args);
      return "ok";
    } catch (error) {
      return error instanceof CircuitOpenError ? "refused" : "failed";
    }
  };
  return { call, outcome, controls: circuitBreaker.of(call) };
}

test("five failures in a row open it for 30 s, on every instance", async () => {
  const onChange = jest.fn();
  class Payments {
    @circuitBreaker({ onChange }) charge(fails) {
      if (fails) throw new Error("down");
    }
  }
  for (let i = 0; i < 5; i++)
    expect(thrownBy(() => new Payments().charge(true)).message).toBe("down");
  await advance(10_000);
  expect(thrownBy(() => new Payments().charge())).toMatchObject({
    code: "CIRCUIT_OPEN",
    retryAfter: 20_000,
  });
  await advance(20_000);
  new Payments().charge();
  expect(onChange.mock.calls.map(([state, previous]) => `${previous} > ${state}`)).toEqual([
    "closed > open",
    "open > half-open",
    "half-open > closed",
  ]);
  expect(events.map((event) => event.state ?? event.code)).toEqual([
    "open",
    "CIRCUIT_OPEN",
    "half-open",
    "closed",
  ]);
});

test("a rate opens it once the window holds enough calls, and old calls leave the window", async () => {
  const { outcome, controls } = guarded({ rate: 0.5, window: "10s", minimumCalls: 8 });
  for (let i = 0; i < 7; i++) outcome("down");
  await advance(10_000);
  [0, 0, 0, 0, 1, 1, 1].forEach((fails) => outcome(fails));
  expect(controls.state).toBe("closed");
  outcome("down");
  expect(controls.state).toBe("open");
});

test("when chooses what counts, and a throw in it keeps the method's error", () => {
  const { call, outcome, controls } = guarded({
    failures: 1,
    when: (error) => error.code.startsWith("E"),
  });
  outcome({ code: "fine" });
  expect(controls.state).toBe("closed");
  expect([thrownBy(() => call("no code")), controls.state]).toEqual(["no code", "open"]);
});

test("each key has a circuit, the controls cover them all, and idle ones are freed", async () => {
  const { outcome, controls } = guarded({
    failures: 1,
    cooldown: "1s",
    key: (_error, host) => host,
  });
  expect([outcome("down", "a"), outcome(0, "a"), outcome(0, "b"), controls.state]).toEqual([
    "failed",
    "refused",
    "ok",
    "open",
  ]);
  controls.reset();
  expect(outcome(0, "a")).toBe("ok");
  controls.open();
  expect([outcome(0, "b"), outcome(0, "new")]).toEqual(["refused", "refused"]);
  await advance(3000);
  expect([jest.getTimerCount(), outcome(0, "b"), controls.state]).toEqual([0, "ok", "closed"]);
});

test("it behaves as a simple model, whatever order calls end in", async () => {
  const steps = fc.array(
    fc.tuple(
      fc.constantFrom("call", "call", "succeed", "fail", "fail", "fault", "wait", "open", "reset"),
      fc.nat(3),
    ),
    { maxLength: 60, size: "max" },
  );
  await fc.assert(
    fc.asyncProperty(steps, async (all) => {
      const call = circuitBreaker({ failures: 2, cooldown: 10 })(async (run) => run.promise);
      const controls = circuitBreaker.of(call);
      const running = [];
      let phase = { state: "closed", failures: 0 };
      for (const [step, n] of all) {
        if (step === "call") {
          const run = { ...deferred(), phase };
          const outcome = track(call(run));
          await advance();
          const admitted =
            phase.state === "closed" ||
            (phase.state === "half-open" && !running.some((other) => other.phase === phase));
          expect(outcome.error?.code).toBe(admitted ? undefined : "CIRCUIT_OPEN");
          if (admitted) running.push(run);
        } else if (step === "wait") {
          await advance(6);
          if (phase.state === "open" && (phase.left -= 6) <= 0) phase = { state: "half-open" };
        } else if (step === "open" || step === "reset") {
          controls[step]();
          phase = step === "open" ? { state: "open", left: 10 } : { state: "closed", failures: 0 };
        } else if (running.length > 0) {
          const [run] = running.splice(n % running.length, 1);
          if (step === "succeed") run.resolve();
          else run.reject({ status: step === "fault" ? 404 : 500 });
          await advance();
          if (run.phase === phase && step === "succeed")
            phase =
              phase.state === "closed"
                ? Object.assign(phase, { failures: 0 })
                : { state: "closed", failures: 0 };
          else if (run.phase === phase && step === "fail" && !(++phase.failures < 2))
            phase = { state: "open", left: 10 };
        }
        expect(controls.state).toBe(phase.state);
      }
    }),
    { seed: 4, numRuns: 60 },
  );
});

test("so do two functions that share it, as its limits change and it is opened by hand", () => {
  const steps = fc.array(
    fc.record({
      action: fc.constantFrom("succeed", "fail", "fail", "fail", "open", "reset"),
      gap: fc.nat(8),
      which: fc.nat(1),
      failures: fc.integer({ min: 1, max: 3 }),
      cooldown: fc.constantFrom(5, 15),
      length: fc.constantFrom(3, 20, Infinity),
    }),
    { maxLength: 60, size: "max" },
  );
  fc.assert(
    fc.property(steps, (all) => {
      let step;
      const ask = (name) => () => step[name];
      const policy = circuitBreaker({
        failures: ask("failures"),
        cooldown: ask("cooldown"),
        scope: "shared",
      });
      const pair = [0, 1].map(() => policy((text) => JSON.parse(text)));
      let [time, inARow, opening] = [0, 0, undefined];
      for (step of all) {
        jest.advanceTimersByTime(step.gap);
        time += step.gap;
        const call = pair[step.which];
        const left = opening ? opening.time + (opening.length ?? step.cooldown) - time : 0;
        if (step.action === "open") {
          circuitBreaker.of(call).open(step.length);
          opening = { time, length: step.length };
        } else if (step.action === "reset") {
          circuitBreaker.of(call).reset();
          [inARow, opening] = [0, undefined];
        } else if (left > 0) {
          expect(thrownBy(() => call("1")).retryAfter).toBe(left);
        } else if (step.action === "succeed") {
          expect(call("1")).toBe(1);
          [inARow, opening] = [0, undefined];
        } else {
          expect(() => call("down")).toThrow(SyntaxError);
          if (opening || ++inARow >= step.failures) opening = { time };
        }
      }
    }),
    { seed: 18 },
  );
});

test("under @timeout, work that ignores its signal counts as failed and frees the trial", async () => {
  const call = timeout(10)(circuitBreaker({ failures: 1, cooldown: 50 })(async (run) => run));
  const controls = circuitBreaker.of(call);
  for (const run of [sleep(25), never()]) {
    track(call(run));
    await advance(30);
    expect(controls.state).toBe("open");
    await advance(30);
  }
  await call();
  expect(controls.state).toBe("closed");
});

test("its events have the class's name even if the controls were read before any instance", () => {
  class Payments {
    @circuitBreaker charge() {}
  }
  circuitBreaker.of(Payments, "charge").open();
  expect(events).toMatchObject([{ label: "Payments.charge", state: "open" }]);
});

test("a keyed call that outlasts housekeeping keeps no timer going, and still counts", async () => {
  const run = deferred();
  const call = circuitBreaker({ failures: 1, cooldown: 100, key: () => "host" })(
    async () => run.promise,
  );
  track(call());
  jest.runAllTimers();
  run.reject("down");
  await advance();
  await expect(call()).rejects.toThrow(CircuitOpenError);
});
