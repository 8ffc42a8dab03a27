import { context, metrics, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from "@opentelemetry/sdk-metrics";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import {
  ATTR_CODE_FUNCTION_NAME,
  ATTR_ERROR_TYPE,
  ATTR_EXCEPTION_MESSAGE,
} from "@opentelemetry/semantic-conventions";
import { circuitBreaker, memoize, retry } from "wrapkit";
import { instrument, traced } from "wrapkit/otel";

// Defined before the SDK starts, as an application's classes usually are.
class Users {
  @traced({ kind: SpanKind.CLIENT, attributes: (id) => ({ "user.id": id }) })
  async find(id) {
    await null;
    return this.load(id);
  }
  @traced load(id) {
    if (id === 0) throw new RangeError("no such user");
    return id;
  }
  @traced({ name: "rows" }) async *all() {
    yield this.load(1);
    await null;
    yield this.load(2);
  }
}

const spans = new InMemorySpanExporter();
const exporter = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
const meters = new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter })] });

beforeAll(() => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }),
  );
  metrics.setGlobalMeterProvider(meters);
});
afterEach(() => spans.reset());
afterAll(() => meters.shutdown());

function family() {
  const all = spans.getFinishedSpans();
  return all.map((span) => [
    span.name,
    all.find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId)?.name,
  ]);
}

test("a call is a span that is active for its children", async () => {
  await new Users().find(7);
  expect(family()).toEqual([
    ["Users.load", "Users.find"],
    ["Users.find", undefined],
  ]);
  expect(spans.getFinishedSpans()[1]).toMatchObject({
    kind: SpanKind.CLIENT,
    status: { code: SpanStatusCode.UNSET },
    attributes: { [ATTR_CODE_FUNCTION_NAME]: "Users.find", "user.id": 7 },
  });
});

test("a failure sets the status and records the exception", async () => {
  await expect(new Users().find(0)).rejects.toThrow(RangeError);
  const failed = {
    status: { code: SpanStatusCode.ERROR, message: "no such user" },
    attributes: { [ATTR_ERROR_TYPE]: "RangeError" },
    events: [{ name: "exception", attributes: { [ATTR_EXCEPTION_MESSAGE]: "no such user" } }],
  };
  expect(spans.getFinishedSpans()).toMatchObject([failed, failed]);
});

test("an error's class, or a thrown object, is recorded too", () => {
  for (const error of [new (class NotFound extends Error {})(), { status: 500 }])
    expect(
      traced(() => {
        throw error;
      }),
    ).toThrow();
  expect(
    spans
      .getFinishedSpans()
      .map(({ attributes, events }) => [attributes[ATTR_ERROR_TYPE], events.length]),
  ).toEqual([
    ["NotFound", 1],
    ["_OTHER", 1],
  ]);
});

test("a generator's span is active in its body alone, until it ends", async () => {
  const users = new Users();
  for await (const id of users.all()) if (id === 1) users.load(9);
  expect(family()).toEqual([
    ["Users.load", "rows"],
    ["Users.load", undefined],
    ["Users.load", "rows"],
    ["rows", undefined],
  ]);
});

test("instrument turns events into span events and counters, until it is stopped", async () => {
  class Prices {
    @traced @memoize @retry({ delay: 0 }) @circuitBreaker({ failures: 2 }) async latest() {
      throw new TypeError("down");
    }
  }
  const stop = instrument();
  await expect(new Prices().latest()).rejects.toThrow("circuit is open");
  stop();
  await expect(new Prices().latest()).rejects.toThrow("circuit is open");

  const [first, second] = spans.getFinishedSpans().map(({ events }) => events);
  expect(first.map(({ name }) => name)).toEqual([
    "wrapkit.cache.miss",
    "wrapkit.retry",
    "wrapkit.breaker.change",
    "wrapkit.retry",
    "wrapkit.refusal",
    "exception",
  ]);
  expect(first[3].attributes).toMatchObject({ "wrapkit.retry.attempt": 2 });
  expect(second).toHaveLength(1);
  await meters.forceFlush();
  const counters = exporter.getMetrics().at(-1).scopeMetrics[0].metrics;
  expect(
    counters.find(({ descriptor }) => descriptor.name === "wrapkit.retry").dataPoints,
  ).toMatchObject([
    {
      value: 2,
      attributes: { [ATTR_CODE_FUNCTION_NAME]: "Prices.latest", [ATTR_ERROR_TYPE]: "TypeError" },
    },
  ]);
});
