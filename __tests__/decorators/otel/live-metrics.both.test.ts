import { DataPointType, MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { ATTR_CODE_FUNCTION_NAME, ATTR_ERROR_TYPE } from "@opentelemetry/semantic-conventions";
import { circuitBreaker, concurrency, stack, timed } from "wrapkit";
import { instrument } from "wrapkit/otel";
import { resetAll } from "wrapkit/testing";
import { forms } from "../../support/forms.js";
import { advance, deferred, never, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

let reader, stop;
beforeEach(() => {
  reader = new Reader();
  stop = instrument({ meter: new MeterProvider({ readers: [reader] }).getMeter("test") });
});
afterEach(() => {
  stop();
  resetAll();
});

async function metric(name) {
  const { resourceMetrics, errors } = await reader.collect();
  expect(errors).toEqual([]);
  const all = resourceMetrics.scopeMetrics.flatMap(({ metrics }) => metrics);
  return all.find(({ descriptor }) => descriptor.name === name);
}

/** A gauge's values, as `[attributes, value]`. */
async function gauge(name) {
  const { dataPoints = [], dataPointType = DataPointType.GAUGE } = (await metric(name)) ?? {};
  expect(dataPointType).toBe(DataPointType.GAUGE);
  return dataPoints.map(({ attributes, value }) => [attributes, value]);
}

const named = (name) => ({ [ATTR_CODE_FUNCTION_NAME]: name });
const key = (user) => user;

describe.each(forms)("on %s", (_title, form) => {
  const run = named(expect.stringMatching(/^(Subject\.#?)?run$/));

  test("the breaker's gauge is 0 closed, 2 open and 1 half-open, with no key", async () => {
    const { call } = form(circuitBreaker({ failures: 1, cooldown: 50, key }), (_user, text) =>
      JSON.parse(text),
    );
    expect(await gauge("wrapkit.breaker.state")).toEqual([]);
    for (const [step, value] of [
      [() => call("ada", "1"), 0],
      [() => call("ada", "down").catch(() => {}), 2],
      [() => advance(50), 1],
      [() => call("ada", "1"), 0],
    ]) {
      await step();
      expect(await gauge("wrapkit.breaker.state")).toEqual([[run, value]]);
    }
  });

  test("the concurrency gauges rise and fall", async () => {
    const gate = deferred();
    const { call } = form(concurrency(2, { key }), () => gate.promise);
    const both = async () => [
      ...(await gauge("wrapkit.concurrency.active")),
      ...(await gauge("wrapkit.concurrency.queued")),
    ];
    const calls = Promise.all([..."aaab"].map((user) => call(user)));
    expect(await both()).toEqual([
      [run, 3],
      [run, 1],
    ]);
    gate.resolve();
    await calls;
    expect(await both()).toEqual([
      [run, 0],
      [run, 0],
    ]);
  });

  test("the histogram has every timed call in seconds, with failures apart", async () => {
    const { call } = form(timed({ log: false, slowerThan: "1h" }), async (ms, text) => {
      await sleep(ms);
      JSON.parse(text);
    });
    [call(20, "1"), call(2000, "1"), call(250, "down")].map(track);
    await advance(2000);
    const { descriptor, dataPointType, dataPoints } = await metric("wrapkit.call.duration");
    expect([descriptor.unit, dataPointType]).toEqual(["s", DataPointType.HISTOGRAM]);
    expect(dataPoints.map(({ attributes }) => attributes)).toEqual([
      run,
      { ...run, [ATTR_ERROR_TYPE]: expect.any(String) },
    ]);
    expect(dataPoints.map(({ value }) => value)).toMatchObject([
      { count: 2, min: 0.02, max: 2 },
      { count: 1, sum: 0.25 },
    ]);
    // The SDK's default buckets would put both calls in one.
    expect(dataPoints[0].value.buckets.counts.filter(Boolean)).toEqual([1, 1]);
  });
});

test("a shared policy is one series, and states with one name are joined", async () => {
  const stripe = concurrency(9, { scope: "shared" });
  class Payments {
    @stripe async charge() {
      await never();
    }
    @stripe async refund() {
      await never();
    }
  }
  new Payments().charge();
  new Payments().refund();
  const twins = [0, 1].map(() => stack(circuitBreaker, concurrency(1))(never));
  twins.forEach((call) => call());
  circuitBreaker.of(twins[0]).open();
  expect(await gauge("wrapkit.concurrency.active")).toEqual([
    [named("Payments.charge"), 2],
    [named("never"), 2],
  ]);
  expect(await gauge("wrapkit.breaker.state")).toEqual([[named("never"), 2]]);
});

test("nothing is reported once it has been stopped", async () => {
  stop();
  const call = stack(timed({ log: false }), circuitBreaker)(() => {});
  call();
  expect(await gauge("wrapkit.breaker.state")).toEqual([]);
  expect(await metric("wrapkit.call.duration")).toBeUndefined();
});
