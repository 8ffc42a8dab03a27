import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { PassThrough } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { authorize, concurrency, rateLimit } from "wrapkit";
import { eventStream, get, reply } from "wrapkit/http";
import { advance, deferred, never, track, useFakeTimers } from "../../support/helpers.js";
import { frameworks, portable, useHarness } from "./harness.js";

const EVENTS = { "content-type": "text/event-stream" };

async function* each(...items) {
  for (const item of items) {
    if (item instanceof Error) throw item;
    yield await item;
  }
}

describe.each(frameworks)("on %s", (framework) => {
  const { serve, logs } = useHarness(framework);
  function answering(handler) {
    class Api {
      @get("/") answer(request) {
        return handler(request);
      }
    }
    return serve([new Api()]);
  }

  test("an async * route is sent as a stream, and its refusals as problems", async () => {
    class Api {
      @get("/")
      @authorize(async ({ user }) => Boolean(user))
      @rateLimit({ limit: 1, per: "1h" })
      async *rows() {
        yield* ["é,", Uint8Array.of(98)];
      }
    }
    const { call } = await serve([new Api()]);
    expect([(await call("GET /")).status, (await call("HEAD /")).status]).toEqual([401, 401]);
    expect(await call("GET /", { user: "u" })).toMatchObject({
      status: 200,
      text: "é,b",
      type: "application/octet-stream",
    });
    expect((await call("GET /", { user: "u" })).status).toBe(429);
  });

  test.each([
    ["a generator", () => each("a", { row: 1 }), "bytes or strings"],
    ["an event stream", () => eventStream(each({ data: "a" }, "b")), "must be { data }"],
    [
      "an event stream that fails",
      () => eventStream(each({ data: "a" }, new Error("gone"))),
      "gone",
    ],
  ])(
    "a wrong item or an error in %s is logged once, and breaks the connection",
    async (_, handler, logged) => {
      const { call, idle } = await answering(handler);
      await expect(call("GET /")).rejects.toThrow("aborted");
      await idle();
      expect(logs).toEqual([expect.stringContaining(logged)]);
    },
  );

  test.each([
    ["a generator", (items) => items, "a"],
    ["an event stream", eventStream, { data: "a" }],
  ])("%s is read and closed in its request's async context", async (_, respond, item) => {
    const storage = new AsyncLocalStorage();
    const seen = { steps: new Set(), closing: deferred() };
    async function* items() {
      try {
        for (;;) {
          seen.steps.add(storage.getStore());
          yield await setImmediate(item);
        }
      } finally {
        seen.closing.resolve(storage.getStore());
      }
    }
    class Api {
      @get("/") answer() {
        return respond(items());
      }
    }
    const before = portable((_request, _response, next) => storage.run("request 1", next));
    const { open } = await serve([new Api()], { before });
    const [response] = await once(open("GET /").end(), "response");
    for (let chunks = 0; chunks < 3; chunks++) await once(response, "data");
    response.destroy();
    expect(await seen.closing.promise).toBe("request 1");
    expect([...seen.steps]).toEqual(["request 1"]);
  });

  test("a sync generator is sent as a stream too", async () => {
    const { call } = await answering(function* () {
      yield* "ab";
    });
    expect((await call("GET /")).text).toBe("ab");
  });

  test("a Blob is sent as bytes with its type, and another async iterable as JSON", async () => {
    const page = { data: [1], [Symbol.asyncIterator]: () => each(1) };
    const { call } = await answering(({ query }) =>
      query.page ? page : new File(["a,b"], "a", { type: "text/csv" }),
    );
    expect(await call("GET /")).toMatchObject({
      text: "a,b",
      type: "text/csv",
      headers: { "content-length": "3" },
    });
    expect((await call("GET /?page=1")).body).toEqual({ data: [1] });
  });

  test.each([
    ["eventStream", () => eventStream(each(never()))],
    ["a Node stream", () => reply(new PassThrough(), { headers: EVENTS })],
    ["a generator", () => reply(each(never()), { headers: EVENTS })],
    ["a Response", () => new Response(new ReadableStream(), { headers: EVENTS })],
  ])("the headers of events go out at once, from %s", async (_, handler) => {
    const { open, idle } = await answering(handler);
    const request = open("GET /").end();
    const [{ headers }] = await once(request, "response");
    expect(headers).toMatchObject({ ...EVENTS, "cache-control": "no-cache, no-transform" });
    request.destroy();
    await idle();
    expect(logs).toEqual([]);
  });

  test.each([
    ["a generator", (items) => items],
    ["an event stream", eventStream],
  ])("a slow client holds back %s, and one that leaves closes it", async (kind, wrap) => {
    let made = 0;
    const closed = deferred();
    const text = "x".repeat(65_536);
    async function* endless() {
      try {
        while (made++ < 2000) yield kind === "a generator" ? text : { data: text };
      } finally {
        closed.resolve();
      }
    }
    const { open } = await answering(() => wrap(endless()));
    const request = open("GET /").end();
    await once(request, "response");
    for (let before, still = 0; still < 50; before = made, await setImmediate())
      still = before === made ? still + 1 : 0;
    expect(made).toBeLessThan(1000);
    request.destroy();
    await closed.promise;
    expect(made).toBeLessThan(1000);
  });

  test("a client that leaves an event stream gives up its place in a queue", async () => {
    const talk = concurrency(1)(each);
    await talk("held").next();
    const { open, idle } = await answering(() => eventStream(talk({ data: "a" })));
    const request = open("GET /").end();
    await once(request, "response");
    while (concurrency.of(talk).queued === 0) await setImmediate();
    request.destroy();
    await idle();
    expect(concurrency.of(talk).queued).toBe(0);
  });

  const TEXT = Buffer.from("some text, some more text");
  const PICTURE = Buffer.from(
    "89504e470d0a1a0a0000000d49484452000000010000000108060000001f15c489",
    "hex",
  );
  describe.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["br", brotliCompressSync],
  ])("%s", (encoding, compress) => {
    test.each([TEXT, PICTURE])(
      "stays on a body that has it, and leaves a fetched one (%#)",
      async (bytes) => {
        const { call } = await answering(async ({ query, headers }) => {
          if (!query.relay)
            return new Response(compress(bytes), { headers: { "content-encoding": encoding } });
          const fetched = await fetch(`http://${headers.host}/`);
          return query.relay === "reply"
            ? reply(fetched.body, { headers: Object.fromEntries(fetched.headers) })
            : new Response(fetched.body, fetched);
        });
        expect((await call("GET /")).headers["content-encoding"]).toBe(encoding);
        for (const relay of ["reply", "response"]) {
          const { headers, bytes: got } = await call(`GET /?relay=${relay}`);
          expect([headers["content-encoding"], got.toString("hex")]).toEqual([
            undefined,
            bytes.toString("hex"),
          ]);
        }
      },
    );
  });
});

describe("eventStream", () => {
  useFakeTimers();

  test("sends a string as it is and anything else as JSON, and no line break forges a field", async () => {
    const events = each(
      { data: " two\r\nlines\revent: x\n" },
      { data: { a: "\n" }, event: "a\ndata: b", id: "1\r\nretry: 1\0" },
      { data: undefined, id: 0 },
    );
    expect((await eventStream(events).text()).split("\n")).toEqual([
      ...["data:  two", "data: lines", "data: event: x", "data: ", ""],
      ...["event: a%0Adata: b", "id: 1%0D%0Aretry: 1%00", 'data: {"a":"\\n"}', ""],
      ...["id: 0", "data: ", "", ""],
    ]);
  });

  test.each([
    [undefined, 15_000],
    [{ heartbeat: "1s" }, 1000],
  ])("sends a comment after silence, and leaves no timer: %j", async (options, silence) => {
    const reader = eventStream(each(never()), options).body.getReader();
    for (let beat = 0; beat < 2; beat++) {
      const read = track(reader.read());
      await advance(silence - 1);
      expect(read).toEqual({});
      await advance(1);
      expect(Buffer.from(read.value.value).toString()).toBe(":\n\n");
    }
    await reader.cancel();
    expect(jest.getTimerCount()).toBe(0);
  });

  test("closes a Node or web stream that is silent", async () => {
    const [node, cancel] = [new PassThrough({ objectMode: true }), jest.fn()];
    for (const events of [node, new ReadableStream({ cancel })]) {
      const reader = eventStream(events).body.getReader();
      void reader.read();
      await advance();
      await reader.cancel();
    }
    expect([node.destroyed, cancel.mock.calls.length]).toEqual([true, 1]);
  });

  test("refuses what is no async iterable", () => {
    expect(() => eventStream([{ data: 1 }])).toThrow("must be an async iterable");
  });
});
