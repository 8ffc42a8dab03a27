// A full stack of protections on an `async *` method, over real clients and servers that misbehave.
import assert from "node:assert/strict";
import { getEventListeners, once } from "node:events";
import { describe, test } from "node:test";
import { APIError } from "openai";
import { openai } from "./support/http-clients.js";
import { reply, serve } from "./support/server.js";
import { callSignal, circuitBreaker, concurrency, ensureOk, retry } from "./support/wrapkit.js";
import { ResponseError, stack, timeout, TimeoutError } from "./support/wrapkit.js";

/** A test that would otherwise wait for ever fails after this long. */
const bounded = { timeout: 30_000 };

// The limits differ, so that an error shows which one ran out. A mock clock lets them pass at once.
const FIRST = 100_000;
const IDLE = 200_000;

const beginEvents = (response) => response.writeHead(200, { "content-type": "text/event-stream" });
const token = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;

// Each source has a `read`, and a `send` that gives it items and then hands the open response on.
const sources = {
  "OpenAI's chat stream": {
    async *read(url, signal = callSignal()) {
      const request = { model: "any", messages: [], stream: true };
      for await (const chunk of await openai(url).chat.completions.create(request, { signal }))
        yield chunk.choices[0].delta.content;
    },
    send(_request, response, items, then) {
      beginEvents(response).flushHeaders();
      for (const item of items) response.write(token(item));
      then(response);
    },
    end: (response) => response.end("data: [DONE]\n\n"),
    isRefusal: (error) => error instanceof APIError && error.status === 503,
  },
  "a paginator on fetch": {
    async *read(url, signal = callSignal()) {
      for (let page = 0; page !== null;) {
        const response = await ensureOk(fetch(`${url}/${page}`, { signal }));
        const { items, next } = await response.json();
        yield* items;
        page = next;
      }
    },
    send(request, response, items, then) {
      const page = Number(request.url.slice(1));
      if (page < items.length)
        response.end(JSON.stringify({ items: [items[page]], next: page + 1 }));
      else response.write('{ "items": [', () => then(response));
    },
    end: (response) => response.end('], "next": null }'),
    isRefusal: (error) => error instanceof ResponseError && error.response.status === 503,
  },
};

/** Decorates a source's `read`, and serves each attempt with the next of the handlers. */
async function setUp(t, { read }, handlers, failures = 5) {
  let attempts = 0;
  let finished = 0;
  const url = await serve(t, (request, response) => handlers[attempts - 1](request, response));
  const protect = stack(
    retry({ attempts: 3, delay: 0 }),
    concurrency(1),
    timeout(FIRST, { idle: IDLE }),
    circuitBreaker({ failures }),
  );
  const method = protect(async function* (signal) {
    attempts++;
    try {
      yield* read(url, signal);
    } finally {
      finished++;
    }
  });
  return {
    open: (signal) => method(signal),
    state: () => circuitBreaker.of(method).state,
    /** Checks the number of attempts, that each of them ended, and that no slot is left. */
    async expectEnded(expected) {
      const { active, queued } = concurrency.of(method);
      assert.deepEqual({ attempts, active, queued }, { attempts: expected, active: 0, queued: 0 });
      while (finished < attempts && !t.signal.aborted) await new Promise(setImmediate);
    },
  };
}

/** A handler that sends some items and then holds its response open. */
function holding({ send }, items) {
  let hold;
  const held = new Promise((resolve) => (hold = resolve));
  const handler = (request, response) => send(request, response, items, hold);
  return { handler, held, closed: held.then((response) => once(response, "close")) };
}

/**
 * Takes over the timers of `@timeout`, and gives the function that lets one limit run out. The
 * clients keep their real timers, which node:test's mock clock would take too.
 */
function mockLimits(t) {
  const real = globalThis.setTimeout;
  const latest = new Map();
  t.mock.method(globalThis, "setTimeout", (fire, ms, ...args) => {
    latest.set(ms, fire);
    return real(fire, ms, ...args);
  });
  return (limit) => latest.get(limit)();
}

async function take(stream, count = Infinity) {
  const items = [];
  while (items.length < count) {
    const { done, value } = await stream.next();
    if (done) break;
    items.push(value);
  }
  return items;
}

for (const [name, source] of Object.entries(sources)) {
  const whole = (request, response) => source.send(request, response, ["a", "b", "c"], source.end);
  const refuse = reply(503);
  const reset = (request) => request.socket.destroy();

  describe(name, () => {
    test("a refusal and a reset before the first item are retried", bounded, async (t) => {
      const { open, expectEnded } = await setUp(t, source, [refuse, reset, whole]);
      assert.deepEqual(await take(open()), ["a", "b", "c"]);
      await expectEnded(3);
    });

    test(
      "the last refusal is the client's own error, and opens the circuit",
      bounded,
      async (t) => {
        const { open, state, expectEnded } = await setUp(t, source, [refuse, refuse, refuse], 3);
        await assert.rejects(open().next(), source.isRefusal);
        assert.equal(state(), "open");
        await assert.rejects(open().next(), { code: "CIRCUIT_OPEN" });
        await expectEnded(3);
      },
    );

    test("a stall before the first item is hung up on, and retried", bounded, async (t) => {
      const expire = mockLimits(t);
      const stall = holding(source, []);
      const { open, expectEnded } = await setUp(t, source, [stall.handler, whole]);
      const items = take(open());
      await stall.held;
      expire(FIRST);
      assert.deepEqual(await items, ["a", "b", "c"]);
      await stall.closed;
      await expectEnded(2);
    });

    // OpenAI's stream ends quietly on an abort, which would pass a cut answer off as a whole one.
    test("a stall midway is a TimeoutError, and is not retried", bounded, async (t) => {
      const expire = mockLimits(t);
      const stall = holding(source, ["a", "b"]);
      const { open, state, expectEnded } = await setUp(t, source, [stall.handler, whole], 1);
      const stream = open();
      assert.deepEqual(await take(stream, 2), ["a", "b"]);
      const third = stream.next();
      await stall.held;
      expire(IDLE);
      await assert.rejects(third, TimeoutError);
      await stall.closed;
      await expectEnded(1);
      assert.equal(state(), "open");
    });

    test("a break midway is the client's own error, and is not retried", bounded, async (t) => {
      const broken = holding(source, ["a", "b"]);
      const { open, state, expectEnded } = await setUp(t, source, [broken.handler, whole], 1);
      const stream = open();
      assert.deepEqual(await take(stream, 2), ["a", "b"]);
      const third = stream.next();
      (await broken.held).destroy();
      await assert.rejects(third, TypeError);
      await expectEnded(1);
      assert.equal(state(), "open");
    });

    test("the caller's abort hangs up, and is no failure of the service", bounded, async (t) => {
      const stall = holding(source, ["a"]);
      const { open, state, expectEnded } = await setUp(t, source, [stall.handler, whole], 1);
      const caller = new AbortController();
      const stream = open(caller.signal);
      assert.deepEqual(await take(stream, 1), ["a"]);
      const second = stream.next();
      await stall.held;
      caller.abort();
      await assert.rejects(second, (error) => error === caller.signal.reason);
      await stall.closed;
      await expectEnded(1);
      assert.deepEqual([state(), getEventListeners(caller.signal, "abort")], ["closed", []]);
    });

    test("closing a stream gives its slot to the one that waits", bounded, async (t) => {
      const stall = holding(source, ["a"]);
      const { open, state, expectEnded } = await setUp(t, source, [stall.handler, whole], 1);
      const first = open();
      assert.deepEqual(await take(first, 1), ["a"]);
      const second = take(open());
      await first.return();
      assert.deepEqual(await second, ["a", "b", "c"]);
      await expectEnded(2);
      assert.equal(state(), "closed");
    });
  });
}

// A paginator has no request open between its items, so these two concern OpenAI's stream alone.
const chat = sources["OpenAI's chat stream"];

test("leaving a loop over OpenAI's stream hangs up", bounded, async (t) => {
  const stall = holding(chat, ["a", "b"]);
  const { open, expectEnded } = await setUp(t, chat, [stall.handler]);
  for await (const item of open()) if (item === "a") break;
  await stall.closed;
  await expectEnded(1);
});

test("an error event in OpenAI's stream is retried only before an item", bounded, async (t) => {
  const overloaded = (response) => response.end('data: {"error":{"message":"overloaded"}}\n\n');
  const after = (items) => (request, response) => chat.send(request, response, items, overloaded);
  const { open, expectEnded } = await setUp(t, chat, [after([]), after(["a"]), after(["b"])]);
  const stream = open();
  assert.deepEqual(await take(stream, 1), ["a"]);
  await assert.rejects(stream.next(), { constructor: APIError, message: "overloaded" });
  await expectEnded(2);
});
