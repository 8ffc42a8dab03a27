// Prints how many items came through one stream, and by how many bytes the heap grew at most meanwhile.
import { once } from "node:events";
import { get as request } from "node:http";
import express from "express";
import { circuitBreaker, concurrency, retry, timeout } from "wrapkit";
import { eventStream, get, mountExpress } from "wrapkit/http";

const ITEMS = 1_000_000;
const SAMPLES = 10;

// The heap is measured while the stream is open, since its end would free whatever it had piled up.
const heaps: number[] = [];
function sample(): void {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  heaps.push(heapUsed + arrayBuffers);
}

async function* items() {
  for (let id = 1; id <= ITEMS; id++) {
    if (id % (ITEMS / SAMPLES) === 0) sample();
    yield { data: id };
  }
}

class Feed {
  @retry
  @circuitBreaker
  @concurrency(1)
  @timeout("5m")
  async *all(_signal: AbortSignal) {
    yield* items();
  }

  @get("/events") events() {
    return eventStream(items());
  }
}

async function count(stream, kept?: unknown[]): Promise<number> {
  let seen = 0;
  for await (const item of stream) {
    seen++;
    kept?.push(item);
  }
  return seen;
}

async function countEvents(): Promise<number> {
  const app = express();
  mountExpress(app, new Feed());
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}/events`;
  const [response] = await once(request(url, { agent: false }), "response");
  let seen = 0;
  // Each event has one "d", in "data", and a heartbeat has none.
  for await (const text of response.setEncoding("utf8")) seen += text.split("d").length - 1;
  server.close();
  return seen;
}

const paths = {
  decorators: () => count(new Feed().all(new AbortController().signal)),
  eventStream: countEvents,
  // Shows that the measurement can tell a leak.
  leak: () => count(items(), []),
};
const seen = await paths[process.argv[2]]();
console.log(JSON.stringify({ seen, growth: Math.max(...heaps) - heaps[0] }));
