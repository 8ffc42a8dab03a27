import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { BasicTracerProvider, InMemorySpanExporter } from "@opentelemetry/sdk-trace-base";
import { SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { memoize } from "wrapkit";
import { instrument, traced } from "wrapkit/otel";

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

const spans = new InMemorySpanExporter();
let reader, stop;

beforeAll(() => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }),
  );
});
beforeEach(() => {
  spans.reset();
  reader = new Reader();
  stop = instrument({ meter: new MeterProvider({ readers: [reader] }).getMeter("test") });
});
afterEach(() => stop());

/** The names of a span's events after an exception and 200 look-ups. */
function eventsAfterLookUps(keyOf) {
  const rate = memoize((key) => key);
  traced(() => {
    trace.getActiveSpan().recordException(new Error("mine"));
    for (let n = 0; n < 200; n++) rate(keyOf(n));
  })();
  return spans.getFinishedSpans()[0].events.map(({ name }) => name);
}

test("cache hits are counted, and are not span events", async () => {
  expect(eventsAfterLookUps(() => "same")).toEqual(["exception", expect.stringMatching(/cache/)]);
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  const counts = metrics
    .filter(({ descriptor }) => descriptor.name.includes("cache"))
    .flatMap(({ dataPoints }) => dataPoints.map(({ value }) => value));
  expect(counts.sort()).toEqual([1, 199]);
});

test("a flood of misses does not push an exception out", () => {
  expect(eventsAfterLookUps((n) => n)).toContain("exception");
});
