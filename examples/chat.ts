// A streamed answer: the first attempt stalls, is timed out and tried again, and the words arrive as events.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { concurrency, retry, timeout } from "wrapkit";
import { eventStream, get, mountExpress, type HttpRequest, type ServerEvent } from "wrapkit/http";

let attempts = 0;

/** Stands in for the client of a language model. */
async function* model(signal: AbortSignal): AsyncGenerator<string> {
  if (++attempts === 1) await sleep(60_000, undefined, { signal });
  yield* ["Tea", "is", "ready."];
}

class Chat {
  @get("/chat") ask({ signal }: HttpRequest): Response {
    return eventStream(this.answer(signal));
  }

  @retry({ onRetry: ({ error }) => console.log(`${error}: asking again`) })
  @concurrency(4)
  @timeout("300ms", { idle: "5s" })
  async *answer(signal: AbortSignal): AsyncGenerator<ServerEvent> {
    for await (const word of model(signal)) yield { data: word };
    yield { event: "end", data: { attempts } };
  }
}

const app = express();
mountExpress(app, new Chat());
const server = app.listen(0, "127.0.0.1");
await once(server, "listening");

const response = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/chat`);
for await (const text of response.body!.pipeThrough(new TextDecoderStream()))
  process.stdout.write(text);
server.close().closeAllConnections();
