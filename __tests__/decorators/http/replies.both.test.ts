import { createReadStream, readFileSync } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { z } from "zod";
import { configure, timeout, validate } from "wrapkit";
import { get, html, post, render, reply } from "wrapkit/http";
import { deferred, memoryLogger } from "../../support/helpers.js";
import { serving } from "./frameworks.js";

describe.each(["express", "fastify"])("on %s", (framework) => {
  const serve = serving(framework);
  let logger;
  beforeEach(() => configure({ logger: (logger = memoryLogger()) }));

  /** Serves one GET route at "/". */
  function returning(make) {
    class One {
      @get("/") @timeout("1m") async show(request) {
        return make(request);
      }
    }
    return serve([new One()]);
  }

  test("a reply has its status and headers, and @validate and @render see the value inside", async () => {
    class Users {
      @post("/", { status: 201 })
      @render(({ id }) => html`<p>${id}</p>`)
      @validate({ returns: z.object({ id: z.number() }) })
      create({ body }) {
        const headers = { Location: "/users/7", "set-cookie": ["a=1", "b=2"], vary: "Cookie" };
        return reply({ id: body.id, hash: "secret" }, { status: body.status, headers });
      }
    }
    const call = await serve([new Users()]);
    const { status, headers, body } = await call("POST /", { json: { id: 7 } });
    expect([
      status,
      body,
      headers.get("location"),
      headers.getSetCookie(),
      headers.get("vary"),
    ]).toEqual([201, { id: 7 }, "/users/7", ["a=1", "b=2"], "Accept, Cookie"]);
    expect(
      await call("POST /", { json: { id: 7, status: 202 }, headers: { accept: "text/html" } }),
    ).toMatchObject({ status: 202, text: "<p>7</p>" });
    expect((await call("POST /", { json: { id: "x" } })).status).toBe(500);
  });

  const csv = { headers: { "content-type": "text/csv" } };
  const bytes = "application/octet-stream";
  test.each([
    [
      "nothing",
      () => reply(undefined, { status: 302, headers: { location: "/b" } }),
      302,
      undefined,
      "",
    ],
    ["a string", () => reply("a"), 200, "application/json", '"a"'],
    ["null", () => reply(null), 200, "application/json", "null"],
    ["a string with a type", () => reply("a,b", csv), 200, "text/csv", "a,b"],
    [
      "JSON with a type",
      () => reply([1], { headers: { "content-type": "application/hal+json" } }),
      200,
      "application/hal+json",
      "[1]",
    ],
    ["a Buffer", () => reply(Buffer.from("ab")), 200, bytes, "ab"],
    ["a view of bytes", () => reply(Uint8Array.of(0, 97).subarray(1), csv), 200, "text/csv", "a"],
    ["a Response", () => reply(new Response("a", csv), { status: 203 }), 203, "text/csv", "a"],
    ["a file", () => createReadStream(__filename), 200, bytes, readFileSync(__filename, "utf8")],
    ["a web stream", () => new Response("ab").body, 200, bytes, "ab"],
    ["an empty stream", () => Readable.from([]), 200, bytes, ""],
    [
      "a stream with a type",
      () => reply(Readable.from(["a", "", "b"]), csv),
      200,
      "text/csv",
      "ab",
    ],
  ])("%s is sent, and HEAD describes it", async (_, make, status, type, text) => {
    const call = await returning(make);
    expect(await call("GET /")).toMatchObject({ status, type, text });
    expect(await call("HEAD /")).toMatchObject({ status, type, text: "" });
  });

  test("HEAD gives GET's length, and does not read an endless stream", async () => {
    const stream = new PassThrough();
    const call = await returning(() => reply(stream, { headers: { "content-length": 5 } }));
    expect([(await call("HEAD /")).headers.get("content-length"), stream.destroyed]).toEqual([
      "5",
      true,
    ]);
  });

  test("a user's text in a header stays one value", async () => {
    const call = await returning(() =>
      reply("", { headers: { location: "/é\r\nset-cookie: a=1" } }),
    );
    const { headers } = await call("GET /");
    expect([headers.get("location"), headers.getSetCookie()]).toEqual([
      "/%C3%A9%0D%0Aset-cookie: a=1",
      [],
    ]);
  });

  test.each([
    ["a missing file", () => createReadStream("/no/such/file"), "ENOENT"],
    ["a stream of objects", () => Readable.from([{}]), "bytes or strings"],
  ])("%s is a bare 500 without the reply's headers, logged once", async (_, open, cause) => {
    const call = await returning(() =>
      reply(open(), { headers: { "content-disposition": "attachment" } }),
    );
    const { headers, body } = await call("GET /");
    expect([body, headers.get("content-disposition")]).toEqual([
      { type: "about:blank", title: "Internal Server Error", status: 500 },
      null,
    ]);
    expect(logger.lines).toEqual([expect.stringContaining(cause)]);
  });

  async function opened(stream) {
    stream.write("first");
    const { origin } = await returning(() => stream);
    const reader = (await fetch(origin)).body.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe("first");
    return reader;
  }

  test("a stream that fails midway breaks the response, and is logged once", async () => {
    const stream = new PassThrough();
    const reader = await opened(stream);
    stream.destroy(new Error("disk gone"));
    await expect(reader.read()).rejects.toThrow("terminated");
    expect(logger.lines).toEqual([expect.stringContaining("disk gone")]);
  });

  test("a client that leaves ends the stream, and is no error", async () => {
    const [stream, closed] = [new PassThrough(), deferred()];
    await (await opened(stream.once("close", closed.resolve))).cancel();
    await closed.promise;
    expect([stream.destroyed, logger.lines]).toEqual([true, []]);
  });
});
