import fc from "fast-check";
import lodashDebounce from "lodash/debounce";
import { debounce, throttle } from "wrapkit";
import { forms } from "../../support/forms.js";
import { advance, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

describe.each(forms)("on %s each caller gets the run that covers it", (_title, form) => {
  test.each([
    ["debounce, leading", debounce(10, { leading: true }), "0@0 12@22 12@22 40@40"],
    [
      "debounce, only leading",
      debounce(10, { leading: true, trailing: false }),
      "0@0 0@0 0@0 40@40",
    ],
    [
      "debounce, by key",
      debounce(10, { leading: true, key: (at) => at % 4 }),
      "0@0 6@6 12@12 40@40",
    ],
    ["throttle, not leading", throttle(10, { leading: false }), "6@10 6@10 12@20 40@50"],
  ])("%s", async (_name, decorator, expected) => {
    const start = performance.now();
    const { call } = form(decorator, (at) => `${at}@${performance.now() - start}`);
    const calls = [];
    for (const at of [0, 6, 12, 40]) {
      await advance(start + at - performance.now());
      calls.push(call(at));
    }
    await jest.runAllTimersAsync();
    expect((await Promise.all(calls)).join(" ")).toBe(expected);
  });
});

test.each([debounce, throttle])("%p refuses to have neither edge", (decorator) => {
  expect(() => decorator(1, { leading: false, trailing: false })).toThrow("cannot both be false");
});

const WAIT = 20;
const gaps = fc.array(fc.nat(30), { maxLength: 25, size: "max" });

/** Plays steps of `[gap, action]`, and gives the runs as `[step, time]`. */
function runsOf(wrap, steps) {
  const [start, runs] = [Date.now(), []];
  const actions = wrap((step) => void runs.push([step, Date.now() - start]));
  for (const [step, [gap, action]] of steps.entries()) {
    jest.advanceTimersByTime(gap);
    actions[action](step)?.catch(() => {});
  }
  jest.runAllTimers();
  return runs;
}

const ours = (decorator, options) => (fn) => {
  const call = decorator(WAIT, options)(fn);
  const { cancel, flush } = decorator.of(call);
  return { call, cancel, flush };
};
const lodash = (options) => (fn) => {
  const call = lodashDebounce(fn, WAIT, options);
  return { call, cancel: call.cancel, flush: call.flush };
};

const edges = [{}, { leading: true }, { leading: true, trailing: false }];
// Without leading, maxWait counts from the first call that is held. lodash counts from the last run.
// Below twice the wait, lodash overshoots its own maxWait.
const bounded = edges
  .filter(({ leading }) => leading)
  .flatMap((edge) => [2 * WAIT, 50].map((maxWait) => ({ ...edge, maxWait })));

test.each([
  ...[...edges, ...bounded].map((options) => [options, ["call"]]),
  ...edges.flatMap((options) => ["flush", "cancel"].map((name) => [options, ["call", name]])),
])("debounce with %j runs what lodash does, and when, under %j", (options, actions) => {
  const steps = fc.array(fc.tuple(fc.nat(30), fc.constantFrom("call", ...actions)), {
    maxLength: 25,
    size: "max",
  });
  fc.assert(
    fc.property(steps, (all) => {
      expect(runsOf(ours(debounce, options), all)).toEqual(runsOf(lodash(options), all));
    }),
    { seed: 11, numRuns: 300 },
  );
});

test("without leading, debounce holds no call for longer than maxWait", () => {
  fc.assert(
    fc.property(gaps, fc.nat(60), (all, maxWait) => {
      const expected = [];
      let [time, since] = [0, 0];
      for (const [step, gap] of all.entries()) {
        time += gap;
        if (expected.at(-1)?.[1] > time) expected.pop();
        else since = time;
        expected.push([step, Math.min(time + WAIT, since + maxWait)]);
      }
      const steps = all.map((gap) => [gap, "call"]);
      expect(runsOf(ours(debounce, { maxWait }), steps)).toEqual(expected);
    }),
    { seed: 13 },
  );
});

test.each([[{}], [{ leading: false }], [{ trailing: false }]])(
  "throttle with %j runs as early as a wait between runs allows",
  (options) => {
    const { leading = true, trailing = true } = options;
    fc.assert(
      fc.property(gaps, (all) => {
        const expected = [];
        let time = 0;
        for (const [step, gap] of all.entries()) {
          time += gap;
          const last = expected.at(-1);
          if (!last || time >= last[1] + WAIT) expected.push([step, leading ? time : time + WAIT]);
          else if (last[1] > time) last[0] = step;
          else if (trailing) expected.push([step, last[1] + WAIT]);
        }
        const steps = all.map((gap) => [gap, "call"]);
        expect(runsOf(ours(throttle, options), steps)).toEqual(expected);
      }),
      { seed: 12 },
    );
  },
);
