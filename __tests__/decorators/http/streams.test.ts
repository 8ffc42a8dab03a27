import { once } from "node:events";
import { createReadStream, readFileSync } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { memoize } from "wrapkit";
import { get, reply } from "wrapkit/http";
import { deferred } from "../../support/helpers.js";
import { setups, useHarness } from "./harness.js";

const kinds = {
  "a Node stream": (stream) => stream,
  "a web stream": (stream) => Readable.toWeb(stream),
  "a reply": (stream) => reply(stream, { headers: { "content-disposition": "attachment" } }),
  "a Response": (stream) =>
    new Response(Readable.toWeb(stream), {
      headers: { "content-type": "application/octet-stream" },
    }),
};
const closed = (stream) => stream.closed || new Promise((done) => stream.once("close", done));

describe.each(setups)("on %s", (setup) => {
  const { serve, logs } = useHarness(setup);
  function answering(handler) {
    class Api {
      @get("/") answer(request) {
        return handler(request);
      }
    }
    return serve([new Api()]);
  }

  describe.each(Object.entries(kinds))("%s", (_kind, wrap) => {
    test("is sent as bytes, and HEAD closes it", async () => {
      let file;
      const { call } = await answering(() =>
        wrap((file = createReadStream(__filename, { highWaterMark: 256 }))),
      );
      const type = "application/octet-stream";
      const text = readFileSync(__filename, "utf8");
      expect(await call("GET /")).toMatchObject({ status: 200, type, text, complete: true });
      expect(await call("HEAD /")).toMatchObject({ status: 200, type, text: "" });
      await closed(file);
      expect(logs).toEqual([]);
    });

    test("of a missing file is a 500, which is logged and shows no path", async () => {
      const { call } = await answering(() => wrap(createReadStream(`${__filename}.missing`)));
      const { status, body, headers } = await call("GET /");
      expect([status, body, headers["content-disposition"]]).toEqual([
        500,
        { type: "about:blank", title: "Internal Server Error", status: 500 },
        undefined,
      ]);
      expect(logs).toEqual([expect.stringContaining("ENOENT")]);
    });

    test("that has failed already is a 500", async () => {
      const { call } = await answering(async () => {
        const source = new PassThrough();
        const result = wrap(source);
        source.destroy(new Error("disk gone"));
        return result;
      });
      expect((await call("GET /")).status).toBe(500);
      expect(logs).toEqual([expect.stringContaining("disk gone")]);
    });

    test("that fails midway breaks the connection, and is logged", async () => {
      const source = new PassThrough();
      source.write("first");
      const { open, idle } = await answering(() => wrap(source));
      const [response] = await once(open("GET /").end(), "response");
      expect(String(await once(response, "data"))).toBe("first");
      source.destroy(new Error("disk gone"));
      await expect(once(response, "end")).rejects.toThrow("aborted");
      await idle();
      expect(logs).toEqual([expect.stringContaining("disk gone")]);
    });

    test.each(["before the handler returns", "before the first chunk", "midway"])(
      "is closed, with nothing logged, when the client leaves %s",
      async (when) => {
        const [source, started, go] = [new PassThrough(), deferred(), deferred()];
        const { open, idle } = await answering(async () => {
          started.resolve();
          if (when === "before the handler returns") await go.promise;
          return wrap(source);
        });
        const request = open("GET /").end();
        await started.promise;
        if (when === "midway") {
          source.write("first");
          await once(request, "response");
        }
        request.destroy();
        await idle();
        go.resolve();
        await closed(source);
        await idle();
        expect(logs).toEqual([]);
      },
    );
  });

  test("a download has its reply's headers, for HEAD too", async () => {
    const headers = {
      "content-type": "text/csv",
      "content-length": "3",
      "content-disposition": 'attachment; filename="a.csv"',
    };
    const { call } = await answering(() => reply(Readable.from(["a", "", ",b"]), { headers }));
    expect(await call("GET /")).toMatchObject({ headers, text: "a,b" });
    expect(await call("HEAD /")).toMatchObject({ headers, text: "" });
  });

  test.each([
    ["an empty stream", "GET /", () => Readable.from([]), 200, 0],
    ["a stream under 304", "GET /", () => reply(new PassThrough(), { status: 304 }), 304, 0],
    ["a stream under 204", "GET /", () => reply(new PassThrough(), { status: 204 }), 204, 0],
    ["a stream with no end", "HEAD /", () => new PassThrough(), 200, 0],
    ["a missing file", "HEAD /", () => createReadStream(`${__filename}.missing`), 500, 1],
    ["a stream of objects", "GET /", () => Readable.from([{}]), 500, 1],
    ["a stream that was closed", "GET /", () => new PassThrough().destroy(), 500, 1],
  ])("%s answers %s", async (_name, line, handler, status, logged) => {
    const { call } = await answering(handler);
    expect(await call(line)).toMatchObject({ status, complete: true });
    expect(logs).toHaveLength(logged);
  });

  test("a stream is read no faster than the client reads", async () => {
    let made = 0;
    const source = new Readable({
      read() {
        this.push(made++ < 2000 ? Buffer.alloc(65_536) : null);
      },
    });
    const { open, server } = await answering(() => source);
    const arrived = once(server, "request");
    const request = open("GET /").end();
    const [[, response]] = await Promise.all([arrived, once(request, "response")]);
    while (response.socket?.writableLength === 0) await new Promise(setImmediate);
    expect(made).toBeLessThan(1000);
  });

  describe.each(Object.entries(kinds))("under @memoize, %s", (_kind, wrap) => {
    test("is whole for every request", async () => {
      class Api {
        @get("/") @memoize({ key: () => 1 }) async file() {
          return wrap(Readable.from([Buffer.from("a")]));
        }
      }
      const { call } = await serve([new Api()]);
      const [first, second] = [await call("GET /"), await call("GET /")];
      expect([first.text, second.text]).toEqual(["a", "a"]);
    });
  });
});
