import { once } from "node:events";
import { createServer } from "node:http";
import { Readable } from "node:stream";
import { format, inspect } from "node:util";
import pino from "pino";
import { circuitBreaker, ensureOk, logged, ResponseError, retry, timeout } from "wrapkit";
import { advance, thrownBy, track, useFakeTimers } from "../../support/helpers.js";

const answer = (status, headers) => new Response("page", { status, headers });

test("an ok response is returned as it is, unread", async () => {
  const response = answer(201);
  expect(ensureOk(response)).toBe(response);
  expect(await response.text()).toBe("page");
});

test("a real server's error has its status and headers, no query, and a freed connection", async () => {
  let closed;
  const server = createServer((_request, response) => {
    closed = once(response, "close");
    response.writeHead(401, { "www-authenticate": "Bearer" }).write("a page that never ends");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const url = `http://127.0.0.1:${server.address().port}/quote`;
    const response = await fetch(`${url}?token=hunter2`);
    const error = thrownBy(() => ensureOk(response));
    expect(error).toBeInstanceOf(ResponseError);
    expect(`${error}`).toBe(`ResponseError: HTTP 401 from ${url}`);
    expect(error.response.status).toBe(401);
    expect(error.response.headers.get("www-authenticate")).toBe("Bearer");
    expect(["status", "statusCode"].filter((name) => name in error)).toEqual([]);
    expect(inspect(error) + JSON.stringify(error)).not.toContain("hunter2");
    await closed;
  } finally {
    server.close().closeAllConnections();
  }
});

test.each([
  ["has no body", () => new Response(null, { status: 304 })],
  ["is being read", (response = answer(500)) => response.body.getReader() && response],
  ["is a network error", () => Response.error()],
])("a response that %s is a ResponseError too", (_name, make) => {
  expect(() => ensureOk(make())).toThrow(ResponseError);
});

test("what is no response is named", async () => {
  await expect(ensureOk(Promise.resolve("page"))).rejects.toThrow(
    'expected a Response, got "page"',
  );
  expect(() => ensureOk(undefined)).toThrow("expected a Response, got undefined");
});

describe("given a promise", () => {
  const errorOf = (response) => ensureOk(Promise.resolve(response)).catch((error) => error);
  const streamed = (source) => new Response(new ReadableStream(source), { status: 500 });
  const bytes = (text) => new TextEncoder().encode(text);

  test("an ok response stays unread, and a rejection is passed on", async () => {
    const [response, refused] = [answer(200), new Error("refused")];
    expect(await ensureOk(Promise.resolve(response))).toBe(response);
    expect(response.bodyUsed).toBe(false);
    await expect(ensureOk(Promise.reject(refused))).rejects.toBe(refused);
  });

  test.each([
    ["is short", () => answer(400), "page"],
    ["is absent", () => new Response(null, { status: 304 }), ""],
    ["is being read", (response = answer(500)) => response.body.getReader() && response, ""],
    ["is huge", () => new Response("a".repeat(5e6), { status: 500 }), "a".repeat(65_536)],
    [
      "is cut in a character",
      () => new Response("€".repeat(3e4), { status: 500 }),
      "€".repeat(21_845),
    ],
    [
      "has a clone",
      (response = new Response("a".repeat(7e4), { status: 500 })) => response.clone(),
      "a".repeat(65_536),
    ],
    ["has only empty chunks", () => streamed({ pull: (stream) => stream.enqueue(bytes("")) }), ""],
    [
      "breaks",
      () =>
        streamed({
          start: (stream) => stream.enqueue(bytes("pa")),
          pull: (stream) => stream.error(new Error()),
        }),
      "pa",
    ],
    [
      "is a Node stream",
      () => ({
        ok: false,
        status: 500,
        url: "",
        body: Readable.from([Buffer.from([0xc3]), Buffer.from([0xa9]), "!"]),
      }),
      "é!",
    ],
  ])("the error has the start of a body that %s", async (_name, make, body) => {
    const error = await errorOf(make());
    expect(error).toBeInstanceOf(ResponseError);
    expect(error.body).toBe(body);
  });

  test("an endless body is cut, and its connection freed", async () => {
    let closed;
    const server = createServer((_request, response) => {
      closed = once(response, "close");
      response.writeHead(500).write("a".repeat(100_000));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    try {
      // With the clock stopped, a stall cannot pass for a body that has gone silent.
      jest.useFakeTimers({ doNotFake: ["nextTick"] });
      const error = await errorOf(fetch(`http://127.0.0.1:${server.address().port}`));
      expect(error.body).toHaveLength(65_536);
      await closed;
    } finally {
      jest.useRealTimers();
      server.close().closeAllConnections();
    }
  });

  test("the body is never logged, and a logged copy keeps its class", async () => {
    const error = await errorOf(new Response("hunter2", { status: 500 }));
    const lines = [];
    const logger = pino({}, { write: (line) => lines.push(line) });
    const sink = jest.fn();
    logger.error(error);
    for (const options of [{ logger }, { sink }])
      logged({ args: true, ...options })(() => {})(error);
    const [copy] = sink.mock.calls[0][0].args;
    expect([copy instanceof ResponseError, copy.body]).toEqual([true, undefined]);
    lines.push(
      format("%o %O %j", error, error, error),
      JSON.stringify(error, Object.getOwnPropertyNames(error)),
    );
    expect(lines.join()).not.toContain("hunter2");
  });

  test("the body may be replaced", async () => {
    expect(Object.assign(await errorOf(answer(500)), { body: "mine" }).body).toBe("mine");
  });

  describe("the wait", () => {
    useFakeTimers();

    test("for a stalled body ends after 200 ms, and frees it", async () => {
      const cancel = jest.fn();
      const outcome = track(
        errorOf(streamed({ start: (stream) => stream.enqueue(bytes("pa")), cancel })),
      );
      await advance(199);
      expect(outcome).toEqual({});
      await advance(1);
      expect([outcome.value.body, cancel.mock.calls.length]).toEqual(["pa", 1]);
      expect(jest.getTimerCount()).toBe(0);
    });

    test("for a trickling body ends after 2 seconds, and frees it", async () => {
      let interval;
      const start = (stream) =>
        void (interval = setInterval(() => stream.enqueue(bytes("a")), 150));
      const outcome = track(errorOf(streamed({ start, cancel: () => clearInterval(interval) })));
      await advance(1999);
      expect(outcome).toEqual({});
      await advance(1);
      expect([outcome.value.body, jest.getTimerCount()]).toEqual(["a".repeat(13), 0]);
    });

    test("for a silent 402 ends before a short timeout, so that it is sent once", async () => {
      const send = jest.fn(async () => new Response(new ReadableStream(), { status: 402 }));
      const outcome = track(retry(timeout(300)(async () => ensureOk(send())))());
      await jest.runAllTimersAsync();
      expect([outcome.error.response.status, send.mock.calls.length]).toEqual([402, 1]);
    });

    test("leaves no timer behind", async () => {
      await errorOf(answer(500));
      expect(jest.getTimerCount()).toBe(0);
    });
  });
});

describe("its error is judged", () => {
  useFakeTimers();

  test.each([
    [401, 1, "closed"],
    [404, 1, "closed"],
    [408, 3, "open"],
    [429, 3, "open"],
    [503, 3, "open"],
  ])("a %d gets %d attempts, and leaves the circuit %s", async (status, attempts, state) => {
    const load = jest.fn(async () => ensureOk(answer(status)));
    const call = retry(circuitBreaker({ failures: 3 })(async () => load()));
    const outcome = track(call());
    await jest.runAllTimersAsync();
    expect(outcome.error.response.status).toBe(status);
    expect([load.mock.calls.length, circuitBreaker.of(call).state]).toEqual([attempts, state]);
  });

  test("by its Retry-After", async () => {
    const answers = [answer(503, { "retry-after": "2" }), answer(200)];
    const outcome = track(retry(async () => ensureOk(answers.shift()).status)());
    await advance(1999);
    expect(outcome).toEqual({});
    await advance(1);
    expect(outcome).toEqual({ value: 200 });
  });
});
