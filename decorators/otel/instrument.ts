import { metrics, trace, type Attributes, type Meter, type Span } from "@opentelemetry/api";
import { subscribe, type WrapkitEvent } from "../../src/events/events.js";
import { readOptions, rule } from "../../src/core/base/options.js";
import { isFunction, noop, propertyOf } from "../../src/core/base/values.js";
import { CODE_FUNCTION_NAME, ERROR_TYPE, errorType, SCOPE } from "../../src/otel/conventions.js";
import { reportLiveMetrics } from "../../src/otel/live-metrics.js";

/** For each event: the name of its span event and its counter, the unit, and a description. */
const SIGNALS: Readonly<Record<WrapkitEvent["type"], readonly [string, string, string]>> = {
  retry: ["wrapkit.retry", "{retry}", "Failed attempts that were followed by another"],
  timeout: ["wrapkit.timeout", "{call}", "Calls that outlasted their time limit"],
  "cache-hit": ["wrapkit.cache.hit", "{call}", "Calls answered from a cache"],
  "cache-miss": ["wrapkit.cache.miss", "{call}", "Calls that a cache could not answer"],
  "cache-error": ["wrapkit.cache.error", "{error}", "Failures to read, store or invalidate"],
  "breaker-change": ["wrapkit.breaker.change", "{change}", "Changes of a circuit's state"],
  refusal: ["wrapkit.refusal", "{call}", "Calls that a decorator refused"],
};

/** An event's attributes that take few values, so that a metric can be split by them. */
function dimensions(event: WrapkitEvent): Attributes {
  return {
    [CODE_FUNCTION_NAME]: event.label,
    ...("error" in event && event.error !== undefined && { [ERROR_TYPE]: errorType(event.error) }),
    ...(event.type === "breaker-change" && { "wrapkit.breaker.state": event.state }),
  };
}

/** An event's attributes for the span alone. Times are in seconds, as the conventions have them. */
function details(event: WrapkitEvent): Attributes {
  if (event.type === "timeout") return { "wrapkit.timeout.duration": event.duration / 1000 };
  if (event.type !== "retry") return {};
  return { "wrapkit.retry.attempt": event.attempt, "wrapkit.retry.delay": event.delay / 1000 };
}

/** The SDK keeps a span's last 128 events, so a flood of ours would push its exceptions out. */
const MAX_SPAN_EVENTS = 32;
const eventCounts = new WeakMap<Span, number>();

const rules = {
  meter: rule<Meter>("a meter", (value) => isFunction(propertyOf(value, "createCounter"))),
};

/**
 * Counts every decorator's events and adds them to the active span, and reports circuits, limits
 * and `@timed` calls as metrics, until the function that it returns is called. Call it once, after
 * the SDK has started: a meter from before then is a no-op.
 *
 * @example
 * import { instrument } from "wrapkit/otel";
 *
 * const stop = instrument();
 */
export function instrument(options?: { meter?: Meter | undefined }): () => void {
  const { meter = metrics.getMeter(SCOPE) } = readOptions("instrument", options, rules);
  const counters = new Map(
    Object.values(SIGNALS).map(([name, unit, description]) => [
      name,
      meter.createCounter(name, { unit, description }),
    ]),
  );
  // A meter needs only `createCounter`, so a hand-made one may have no gauges.
  const stopMetrics = "createObservableGauge" in meter ? reportLiveMetrics(meter) : noop;
  const stopEvents = subscribe((event) => {
    const [name] = SIGNALS[event.type];
    const attributes = dimensions(event);
    counters.get(name)?.add(1, attributes);
    const span = trace.getActiveSpan();
    if (event.type === "cache-hit" || !span?.isRecording()) return;
    const added = eventCounts.get(span) ?? 0;
    if (added === MAX_SPAN_EVENTS) return;
    eventCounts.set(span, added + 1);
    span.addEvent(name, { ...attributes, ...details(event) });
  });
  return () => {
    stopEvents();
    stopMetrics();
  };
}
