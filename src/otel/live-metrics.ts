import type { Meter, ObservableResult } from "@opentelemetry/api";
import { timingListeners } from "../events/events.js";
import { reportedStates } from "../core/define/state.js";
import { CODE_FUNCTION_NAME, ERROR_TYPE } from "./conventions.js";

const STATE_NUMBERS: Readonly<Record<string, number>> = { closed: 0, "half-open": 1, open: 2 };

interface Gauge {
  readonly name: string;
  readonly unit: string;
  readonly description: string;
  readonly decorator: string;
  read(report: Record<string, unknown>): number;
  /** Joins the values of two states that have one label, as two anonymous functions do. */
  join(a: number, b: number): number;
}

const sum = (a: number, b: number): number => a + b;

const GAUGES: readonly Gauge[] = [
  {
    name: "wrapkit.breaker.state",
    unit: "{state}",
    description: "A circuit's state: 0 closed, 1 half-open, 2 open",
    decorator: "circuitBreaker",
    read: ({ state }) => STATE_NUMBERS[state as string]!,
    join: Math.max,
  },
  {
    name: "wrapkit.concurrency.active",
    unit: "{call}",
    description: "Calls that are running under a concurrency limit",
    decorator: "concurrency",
    read: ({ active }) => active as number,
    join: sum,
  },
  {
    name: "wrapkit.concurrency.queued",
    unit: "{call}",
    description: "Calls that are waiting for a concurrency limit",
    decorator: "concurrency",
    read: ({ queued }) => queued as number,
    join: sum,
  },
];

function observeGauge(gauge: Gauge, result: ObservableResult): void {
  const values = new Map<string, number>();
  for (const { member, decorator, state } of reportedStates()) {
    if (decorator !== gauge.decorator) continue;
    const value = gauge.read(state.report() as Record<string, unknown>);
    values.set(member, gauge.join(values.get(member) ?? 0, value));
  }
  for (const [member, value] of values) result.observe(value, { [CODE_FUNCTION_NAME]: member });
}

/** The conventions' buckets for a request, in seconds, and two below. The SDK's default ones suit milliseconds. */
const BUCKETS = [
  0.0001, 0.001, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
];

/** Reports the live state as gauges and `@timed` calls as a histogram. Returns the function that stops. */
export function reportLiveMetrics(meter: Meter): () => void {
  const stops = GAUGES.map((gauge) => {
    const { name, unit, description } = gauge;
    const instrument = meter.createObservableGauge(name, { unit, description });
    const observe = (result: ObservableResult): void => observeGauge(gauge, result);
    instrument.addCallback(observe);
    return () => instrument.removeCallback(observe);
  });
  const histogram = meter.createHistogram("wrapkit.call.duration", {
    unit: "s",
    description: "How long the calls of @timed members took",
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  const record = (label: string, duration: number, failed: boolean): void =>
    histogram.record(duration / 1000, {
      [CODE_FUNCTION_NAME]: label,
      ...(failed && { [ERROR_TYPE]: "_OTHER" }),
    });
  timingListeners.add(record);
  return () => {
    timingListeners.delete(record);
    for (const stop of stops) stop();
  };
}
