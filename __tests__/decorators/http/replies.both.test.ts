import fc from "fast-check";
import { z } from "zod";
import { validate } from "wrapkit";
import { get, html, post, render, reply } from "wrapkit/http";
import { portable, setups, useHarness } from "./harness.js";

const JSON_TYPE = "application/json; charset=utf-8";
const BYTES = "application/octet-stream";
const typed = (type) => ({ headers: { "Content-Type": type } });

describe.each(setups)("on %s", (setup) => {
  const { serve, logs } = useHarness(setup);
  async function answering(handler, options) {
    class Api {
      @get("/", options) answer(request) {
        return handler(request);
      }
    }
    return (await serve([new Api()])).call;
  }

  test("a reply has its status, Location and cookies, and its schema sees the value", async () => {
    class Users {
      @post("/:id")
      @validate({ returns: z.object({ id: z.coerce.number() }) })
      async create({ params: { id } }) {
        const headers = { Location: `/users/${id}`, "set-cookie": ["a=1", "b=2; HttpOnly"] };
        return reply({ id, hash: "private" }, { status: 201, headers });
      }
    }
    const { call } = await serve([new Users()]);
    expect(await call("POST /7")).toMatchObject({
      status: 201,
      text: '{"id":7}',
      headers: { location: "/users/7", "set-cookie": ["a=1", "b=2; HttpOnly"] },
    });
    const invalid = await call("POST /seven");
    expect([invalid.status, invalid.headers["set-cookie"]]).toEqual([500, undefined]);
    expect(logs).toEqual([expect.stringContaining("returned an invalid value")]);
  });

  // prettier-ignore
  test.each([
    ["an object", () => reply({ a: 1 }), 200, JSON_TYPE, '{"a":1}'],
    ["a string", () => reply("a"), 200, JSON_TYPE, '"a"'],
    ["null", () => reply(null), 200, JSON_TYPE, "null"],
    ["nothing", () => reply(undefined), 204, undefined, ""],
    ["a redirect", () => reply(undefined, { status: 303 }), 303, undefined, ""],
    ["a value under 204", () => reply({ a: 1 }, { status: 204 }), 204, undefined, ""],
    ["a client error", () => reply({ a: 1 }, { status: 409 }), 409, JSON_TYPE, '{"a":1}'],
    ["HTML", () => reply(html`<p>${"<"}`), 200, "text/html; charset=utf-8", "<p>&lt;"],
    ["a Buffer", () => reply(Buffer.from("abc")), 200, BYTES, "abc"],
    ["no bytes", () => reply(Buffer.alloc(0)), 200, BYTES, ""],
    ["part of an array", () => reply(Uint8Array.of(97, 98, 99).subarray(1, 2)), 200, BYTES, "b"],
    ["an ArrayBuffer", () => reply(Uint8Array.of(97).buffer), 200, BYTES, "a"],
    ["typed bytes", () => reply(Buffer.from("a"), typed("image/png")), 200, "image/png", "a"],
    ["CSV", () => reply("é,b", typed("text/csv")), 200, "text/csv; charset=utf-8", "é,b"],
    ["lines of JSON", () => reply("1\n2\n", typed("application/x-ndjson")), 200, "application/x-ndjson; charset=utf-8", "1\n2\n"],
    ["a kind of JSON", () => reply({}, typed("application/hal+json")), 200, "application/hal+json; charset=utf-8", "{}"],
    ["a string as a kind of JSON", () => reply("a", typed("application/hal+json")), 200, "application/hal+json; charset=utf-8", '"a"'],
    ["JSON under another type", () => reply({}, typed("text/plain")), 200, "text/plain; charset=utf-8", "{}"],
    ["a Response", () => reply(new Response("a", typed("a/b")), { status: 202 }), 202, "a/b", "a"],
  ])("GET and HEAD agree on a reply of %s", async (_name, handler, status, type, text) => {
    const call = await answering(handler);
    expect(await call("GET /")).toMatchObject({ status, type, text });
    expect(await call("HEAD /")).toMatchObject({ status, type, text: "" });
    expect(logs).toEqual([]);
  });

  test.each([
    ["JSON", () => ({ é: 1 }), "8"],
    ["bytes", () => reply(Buffer.from("abc")), "3"],
    ["a Response", () => new Response("hello", { headers: { "content-length": "5" } }), "5"],
    [
      "a Response with no body",
      () => new Response(null, { headers: { "content-length": "5" } }),
      "5",
    ],
    ["a Response of unknown length", () => new Response("hello"), undefined],
  ])("HEAD gives the length of %s", async (_name, handler, length) => {
    const call = await answering(handler);
    expect((await call("HEAD /")).headers["content-length"]).toBe(length);
  });

  test("the route's status holds unless the reply has one", async () => {
    const call = await answering(
      ({ query }) => reply(undefined, { status: query.status && Number(query.status) }),
      { status: 202 },
    );
    expect([(await call("GET /")).status, (await call("GET /?status=200")).status]).toEqual([
      202, 200,
    ]);
  });

  test("@render sees the value inside, and Vary and cookies add to a middleware's", async () => {
    const middleware = portable((_request, response, next) => {
      response.header("vary", "Origin").header("set-cookie", "a=1").header("x-by", "middleware");
      next();
    });
    class Pages {
      @get("/", { middleware }) @render(({ name }) => html`<p>${name}`) show() {
        const headers = { vary: "Cookie", "set-cookie": "b=2", "x-by": "handler" };
        return reply({ name: "tea" }, { status: 201, headers });
      }
    }
    const { call } = await serve([new Pages()]);
    expect(await call("GET /", { headers: { accept: "text/html" } })).toMatchObject({
      status: 201,
      text: "<p>tea",
      headers: { vary: "Origin, Accept, Cookie", "set-cookie": ["a=1", "b=2"], "x-by": "handler" },
    });
  });

  test("a user's text in a header stays one value", async () => {
    let text = "a\r\nset-cookie: admin=1\0é";
    const call = await answering(() =>
      reply(1, {
        headers: { location: `/${text}.`, "x-list": [`(${text})`], "x-none": undefined },
      }),
    );
    const { headers } = await call("GET /");
    expect(headers.location).toBe("/a%0D%0Aset-cookie: admin=1%00%C3%A9.");
    expect(Object.keys(headers).filter((name) => /cookie|none/.test(name))).toEqual([]);
    const unit = fc.constantFrom(..."\r\n\0\t\x7f\x85\u2028 :,a%😀", "\ud800");
    for (text of fc.sample(fc.string({ unit }), { seed: 1, numRuns: 25 })) {
      const { status, headersDistinct, body } = await call("GET /");
      expect([status, body, Object.keys(headersDistinct)]).toEqual([200, 1, Object.keys(headers)]);
      expect([headersDistinct.location.length, headersDistinct["x-list"].length]).toEqual([1, 1]);
    }
  });

  test("a value that JSON cannot hold is a 500 with none of its reply's headers", async () => {
    const headers = { "cache-control": "max-age=3600", "set-cookie": "a=1" };
    const call = await answering(() => reply({ n: 1n }, { status: 404, headers }));
    const answer = await call("GET /");
    expect([answer.status, logs.length]).toEqual([500, 1]);
    expect(Object.keys(answer.headers).filter((name) => name in headers)).toEqual([]);
  });
});

test.each([
  [() => reply(1, { status: 99 }), "from 200 to 599"],
  [() => reply(1, { header: {} }), "header"],
  [() => reply(1, { headers: { "a\r\nb": "c" } }), "Header name"],
  [() => reply(1, { headers: new Headers() }), "must be a plain object"],
  [() => reply(Promise.resolve()), "await it first"],
  [() => reply(reply(1)), "a reply already"],
])("a wrong reply is refused: %s", (make, message) => {
  expect(make).toThrow(message);
});
