import { readOption, readOptions, rule } from "../../core/base/options.js";
import { positiveDuration } from "../../core/base/rules.js";
import { Timer } from "../../core/base/time.js";
import type { Duration } from "../../core/base/types.js";
import { isFunction, isObject, propertyOf, show } from "../../core/base/values.js";
import { isAbort } from "../../failures/worth-retrying.js";
import { logFailureOf } from "../../redact/log-failure.js";
import { isChunked, sourceOf } from "./chunk-sources.js";
import { EVENT_HEADERS } from "./streaming.js";

/**
 * One event of an {@link eventStream}.
 *
 * @example
 * import type { ServerEvent } from "wrapkit/http";
 *
 * const tick: ServerEvent = { event: "tick", id: 7, data: { left: 3 } };
 */
export interface ServerEvent {
  /** A string is sent as it is, and anything else as JSON. */
  readonly data: unknown;
  /** The name that a client listens for. Default: `"message"`. */
  readonly event?: string | undefined;
  /** What a client sends back as `Last-Event-ID` when it reconnects. */
  readonly id?: string | number | undefined;
}

const HEARTBEAT = ":\n\n";

/** A field of one line. A line break is percent-encoded, as in a header, so that it cannot start another field. */
function field(name: string, value: unknown): string {
  if (value === undefined || value === null) return "";
  return `${name}: ${String(value).replace(/[\r\n\0]/g, encodeURIComponent)}\n`;
}

function textOf(item: unknown): string {
  if (!isObject(item) || !("data" in item))
    throw new TypeError(`eventStream: an event must be { data }, got ${show(item)}`);
  const { data, event, id } = item;
  const text = typeof data === "string" ? data : (JSON.stringify(data) ?? "");
  return `${field("event", event)}${field("id", id)}data: ${text.replace(/\r\n?|\n/g, "\ndata: ")}\n\n`;
}

function encodedEvents(
  events: AsyncIterable<unknown>,
  heartbeat: number,
): ReadableStream<Uint8Array> {
  const source = sourceOf(isChunked(events) ? events : events[Symbol.asyncIterator]());
  const encoder = new TextEncoder();
  let timer: Timer | undefined;
  let isCancelled = false;

  async function close(): Promise<void> {
    try {
      await source.close();
    } catch (error) {
      if (!isAbort(error)) logFailureOf("Closing an event stream", error);
    }
  }

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const beat = (): void => {
      // While the client has not read the last heartbeat, another is of no use.
      if (controller.desiredSize === 0) controller.enqueue(encoder.encode(HEARTBEAT));
      timer = new Timer(heartbeat, beat);
    };
    timer = new Timer(heartbeat, beat);
    try {
      const { done, value } = await source.next();
      if (isCancelled) return;
      if (done) controller.close();
      else controller.enqueue(encoder.encode(textOf(value)));
    } catch (error) {
      void close();
      throw error;
    } finally {
      timer.cancel(true);
    }
  }

  function cancel(): void {
    isCancelled = true;
    timer?.cancel();
    void close();
  }
  // With no high-water mark, an event is asked for only when the client can take it.
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

const iterable = rule<AsyncIterable<unknown>>("an async iterable", (value) =>
  isFunction(propertyOf(value, Symbol.asyncIterator)),
);

/**
 * A handler's result that sends server-sent events. Its headers go out at once, so guards belong on
 * the route. When the client leaves, `events` is closed. A comment is sent after `heartbeat` (15 s) of silence.
 *
 * @example
 * import { eventStream, get } from "wrapkit/http";
 *
 * async function* countdown() {
 *   for (const left of [3, 2, 1]) yield { data: { left } };
 * }
 * class Launch {
 *   @get("/countdown") watch() {
 *     return eventStream(countdown());
 *   }
 * }
 */
export function eventStream(
  events: AsyncIterable<ServerEvent>,
  options?: { heartbeat?: Duration | undefined },
): Response {
  const { heartbeat = 15_000 } = readOptions("eventStream", options, {
    heartbeat: positiveDuration,
  });
  const body = encodedEvents(readOption("eventStream", "events", iterable, events), heartbeat);
  return new Response(body, { headers: { "content-type": "text/event-stream", ...EVENT_HEADERS } });
}
