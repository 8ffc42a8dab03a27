import fc from "fast-check";
import { configure, counted, deprecated, timed, timings } from "wrapkit";
import { memoryLogger, thrownBy } from "../../support/helpers.js";

let clock = 0;
beforeEach(() => jest.spyOn(performance, "now").mockImplementation(() => clock));
function take(ms, fails) {
  clock += ms;
  if (fails) throw new Error("failed");
}

test("it logs each call's time, on failure too, and keeps figures for the member", () => {
  const [logger, onTiming] = [memoryLogger(), jest.fn()];
  class Users {
    @timed({ logger, onTiming }) find(...args) {
      take(...args);
    }
  }
  new Users().find(12.25);
  thrownBy(() => new Users().find(0.75, true));
  expect(logger.lines).toEqual([
    "info: Users.find took 12.3 ms",
    "info: Users.find took 0.750 ms and failed",
  ]);
  expect(onTiming).toHaveBeenLastCalledWith({ label: "Users.find", duration: 0.75, failed: true });
  const controls = timed.of(new Users(), "find");
  expect(controls.stats()).toMatchObject({ count: 2, errors: 1, min: 0.75, mean: 6.5, max: 12.25 });
  controls.reset();
  expect(Object.values(controls.stats())).toEqual(Array(8).fill(0));
});

test("slowerThan and log: false choose what is logged", () => {
  const logger = memoryLogger();
  [10, 11].forEach((ms) => timed({ logger, slowerThan: "10ms" })(take)(ms));
  timed({ logger, log: false })(take)(99);
  expect(logger.lines).toEqual(["info: take took 11.0 ms"]);
});

test("percentiles are within 2%, from microseconds to hours", () => {
  const durations = fc.array(
    fc.double({ min: -3, max: 7, noNaN: true }).map((power) => 10 ** power),
    { minLength: 1, maxLength: 300 },
  );
  fc.assert(
    fc.property(durations, (all) => {
      const call = timed({ log: false })(take);
      for (const ms of all) {
        clock = 0;
        call(ms);
      }
      const [stats, sorted] = [timed.of(call).stats(), [...all].sort((a, b) => a - b)];
      return [50, 95, 99].every(
        (p) => Math.abs(stats[`p${p}`] / sorted[Math.ceil((p / 100) * all.length) - 1] - 1) < 0.02,
      );
    }),
    { seed: 2 },
  );
});

test("timings prints a row with a histogram for each member that was called", () => {
  class Report {
    @timed({ log: false }) build(ms) {
      take(ms);
    }
    @timed idle() {}
  }
  clock = 0;
  [1, 1, 1, 1, 64].forEach((ms) => new Report().build(ms));
  const print = jest.spyOn(console, "log").mockImplementation(() => {});
  const text = timings();
  expect(print).toHaveBeenCalledWith(text);
  expect(text).toMatch(/^Report\.build +5 +0 +1\.0 +13\.6 +1\.0 +64\.0 +64\.0 +64\.0 {2}█·{10}▂$/m);
  expect(text).not.toContain("idle");
});

test("@counted counts over all instances, failures too", () => {
  class Users {
    @counted find(fails) {
      take(0, fails);
    }
  }
  const controls = counted.of(Users, "find");
  new Users().find();
  thrownBy(() => new Users().find(true));
  expect(controls.count).toBe(2);
  controls.reset();
  expect(controls.count).toBe(0);
});

test("@deprecated warns once for each member", () => {
  const logger = memoryLogger();
  configure({ logger });
  class Users {
    @deprecated("use find") lookup() {}
    @deprecated accessor size = 1;
  }
  for (const users of [new Users(), new Users()]) users.lookup(users.size++);
  configure({ logger: undefined });
  expect(logger.lines).toEqual([
    "warn: Users.size is deprecated",
    "warn: Users.lookup is deprecated: use find",
  ]);
});
