import { gzipSync } from "node:zlib";
import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import {
  circuitBreaker,
  concurrency,
  configure,
  logged,
  rateLimit,
  timeout,
  validate,
} from "wrapkit";
import { controller, del, get, html, HttpError, patch, post, put, render } from "wrapkit/http";
import { deferred, memoryLogger, never } from "../../support/helpers.js";
import { frameworks, useHarness } from "./harness.js";

const schemas = {
  zod: z.object({
    params: z.object({ id: z.coerce.number() }),
    body: z.object({ tags: z.array(z.string().trim()) }),
  }),
  valibot: v.object({
    params: v.object({ id: v.pipe(v.string(), v.transform(Number)) }),
    body: v.object({ tags: v.array(v.pipe(v.string(), v.trim())) }),
  }),
  arktype: type({ params: { id: "string.numeric.parse" }, body: { tags: "string.trim[]" } }),
};

describe.each(frameworks)("on %s", (framework) => {
  const { serve } = useHarness(framework);
  // This logger replaces the harness's, which drops the info lines that @logged writes.
  let logger;
  beforeEach(() => configure({ logger: (logger = memoryLogger()) }));

  test("a handler gets the request, and its result becomes JSON or 204", async () => {
    @controller("/things/")
    class Things {
      prefix = "thing";
      @get("/:id") show({ params, query, headers, user, raw }) {
        return [
          this.prefix,
          params.id,
          query.q,
          headers["x-user"],
          user,
          raw.method ?? raw.req.method,
        ];
      }
      @post("/", { status: 201 }) async create({ body }) {
        return body;
      }
      @put("/:id") @patch("/:id") update({ body }) {
        return body.value;
      }
      @del("/:id") remove() {}
    }
    const { call } = await serve([new Things()]);
    expect(await call("GET /things/7?q=x", { user: "u" })).toMatchObject({
      status: 200,
      body: ["thing", "7", "x", "u", { name: "u" }, "GET"],
    });
    expect(await call("POST /things", { json: { a: 1 } })).toMatchObject({
      status: 201,
      body: { a: 1 },
    });
    for (const value of ["<b>text</b>", "", 0, false, null]) {
      expect(await call("PUT /things/7", { json: { value } })).toMatchObject({
        status: 200,
        mediaType: "application/json",
        body: value,
      });
    }
    expect(await call("PATCH /things/7", { json: {} })).toMatchObject({ status: 204, text: "" });
    expect((await call("DELETE /things/7")).status).toBe(204);
  });

  test("a web Response is sent as it is", async () => {
    class Files {
      @get("/file") file() {
        return new Response("a,b", {
          status: 206,
          headers: [
            ["content-type", "text/csv"],
            ["set-cookie", "a=1"],
            ["set-cookie", "b=2"],
          ],
        });
      }
      @get("/same") same() {
        return new Response(null, { status: 304 });
      }
    }
    const { call } = await serve([new Files()]);
    const file = await call("GET /file");
    expect([file.status, file.mediaType, file.text, file.headers["set-cookie"]]).toEqual([
      206,
      "text/csv",
      "a,b",
      ["a=1", "b=2"],
    ]);
    expect((await call("GET /same")).status).toBe(304);
  });

  test("HEAD cancels a streamed body", async () => {
    const cancel = jest.fn();
    class Events {
      @get("/events") stream() {
        return new Response(new ReadableStream({ cancel }));
      }
    }
    const { call } = await serve([new Events()]);
    expect([(await call("HEAD /events")).status, cancel.mock.calls.length]).toEqual([200, 1]);
  });

  test("a fetched Response is passed on without the encoding that fetch removed", async () => {
    class Relay {
      @get("/zipped") zipped() {
        return new Response(gzipSync("text"), { headers: { "content-encoding": "gzip" } });
      }
      @get("/relayed") relayed({ headers }) {
        return fetch(`http://${headers.host}/zipped`);
      }
    }
    const { call } = await serve([new Relay()]);
    expect((await call("GET /relayed")).text).toBe("text");
  });

  test("logging a request shows none of its credentials", async () => {
    class Watched {
      @get("/") @logged({ args: true }) show() {}
    }
    const { call } = await serve([new Watched()]);
    await call("GET /?token=s3cr3t", {
      headers: { authorization: "Bearer s3cr3t", cookie: "id=s3cr3t" },
    });
    expect(logger.lines[0]).toContain('authorization: "[redacted]"');
    expect(logger.lines[0]).not.toContain("s3cr3t");
  });

  test.each(Object.entries(schemas))(
    "a schema from %s parses a request, or gives 400 with every issue",
    async (_name, schema) => {
      class Posts {
        @put("/:id") @validate({ args: [schema] }) save({ params, body, user, signal }) {
          return [params.id, body.tags, user.name, signal.aborted];
        }
      }
      const { call } = await serve([new Posts()]);
      expect((await call("PUT /7", { user: "u", json: { tags: [" a "] } })).body).toEqual([
        7,
        ["a"],
        "u",
        false,
      ]);
      const refused = await call("PUT /7", { json: { tags: [1, "b", 2] } });
      expect(refused).toMatchObject({
        status: 400,
        mediaType: "application/problem+json",
        body: {
          status: 400,
          title: "Bad Request",
          issues: [
            { path: ["body", "tags", 0], message: expect.any(String) },
            { path: ["body", "tags", 2] },
          ],
        },
      });
    },
  );

  test("wrapkit's errors become problems that name nothing internal", async () => {
    class Internal {
      @get("/limited") @rateLimit({ limit: 1, per: "1h" }) limited() {}
      @get("/open") @circuitBreaker({ cooldown: "1h" }) open() {}
      @get("/full") @concurrency(1, { queue: 0 }) async full() {
        await never();
      }
      @get("/slow") @timeout(1) async slow() {
        await never();
      }
      @get("/missing") missing() {
        throw new HttpError(404, "No such thing");
      }
    }
    const internal = new Internal();
    internal.limited();
    internal.full();
    circuitBreaker.of(internal, "open").open();
    const { call } = await serve([internal]);
    const problem = async (path) => {
      const { status, mediaType, headersDistinct, body } = await call(`GET /${path}`);
      expect([mediaType, body.status]).toEqual(["application/problem+json", status]);
      return { ...body, minutes: Math.round((headersDistinct["retry-after"]?.join() ?? 0) / 60) };
    };
    const blank = { type: "about:blank", minutes: 0 };
    expect(await Promise.all(["limited", "open", "full", "slow", "missing"].map(problem))).toEqual([
      { ...blank, status: 429, title: "Too Many Requests", minutes: 60 },
      { ...blank, status: 503, title: "Service Unavailable", minutes: 60 },
      { ...blank, status: 503, title: "Service Unavailable" },
      { ...blank, status: 504, title: "Gateway Timeout" },
      { ...blank, status: 404, title: "Not Found", detail: "No such thing" },
    ]);
  });

  const failure = new Error("password of db-1");
  class Broken {
    @get("/error") error() {
      throw failure;
    }
    @get("/nothing") nothing() {
      throw undefined;
    }
    @get("/route") route() {
      throw "route";
    }
    @get("/result") @validate({ returns: z.number() }) result() {
      return "secret";
    }
    @get("/bigint") bigint() {
      return { n: 1n };
    }
    @get("/header") header() {
      return new Response("", { headers: { location: "/\r\nset-cookie: a=1" } });
    }
    @post("/:id") echo({ body }) {
      return body;
    }
  }

  test("any other error goes to the app's own handler, as it is", async () => {
    const onError = jest.fn(() => ({ status: 418, body: { handled: true } }));
    const { call } = await serve([new Broken()], { onError, mountFirst: true });
    expect(await call("GET /error")).toMatchObject({ status: 418, body: { handled: true } });
    expect((await call("POST /1", { body: "{" })).status).toBe(418);
    expect(onError.mock.calls[0][0]).toBe(failure);
  });

  test("with no such handler, nothing leaks, not for malformed JSON either", async () => {
    const { call } = await serve([new Broken()]);
    for (const path of ["error", "nothing", "route", "result", "bigint", "header"]) {
      expect((await call(`GET /${path}`)).body).toEqual({
        type: "about:blank",
        title: "Internal Server Error",
        status: 500,
      });
    }
    expect((await call("POST /1", { body: "{" })).body).toEqual({
      type: "about:blank",
      title: "Bad Request",
      status: 400,
    });
    // Hono leaves a malformed path as it is.
    expect(await call("POST /%E0", { json: {} })).toMatchObject({
      status: framework === "Hono" ? 200 : 400,
      text: expect.not.stringContaining("node_modules"),
    });
    expect(await call("GET /error", { user: "unreadable" })).toMatchObject({
      status: 500,
      text: expect.not.stringContaining("db-1"),
    });
    expect(logger.lines).toHaveLength(7);
  });

  test("the signal aborts when the client hangs up, and only then", async () => {
    const [started, aborted, signals] = [deferred(), deferred(), []];
    class Slow {
      @post("/quick") quick({ signal }) {
        signals.push(signal);
      }
      @post("/slow") @timeout("1m") async slow({ signal }) {
        signal.addEventListener("abort", aborted.resolve);
        started.resolve();
        await never();
      }
    }
    const onError = jest.fn();
    const { call } = await serve([new Slow()], { onError, mountFirst: true });
    await call("POST /quick", { json: {} });
    const client = new AbortController();
    const slow = call("POST /slow", { json: {}, signal: client.signal });
    await started.promise;
    client.abort();
    await expect(slow).rejects.toThrow("aborted");
    await aborted.promise;
    await call("POST /quick", { json: {} });
    expect([signals.map((signal) => signal.aborted), onError.mock.calls]).toEqual([
      [false, false],
      [],
    ]);
  });

  test("@render answers by Accept, and a user's text stays text in HTML and logs", async () => {
    class Pages {
      @render(
        ({ names }) =>
          html`<ul title="${names[0]}">${names.map((name) => html`<li>${name}</li>`)}${null}</ul>`,
      )
      @get("/page")
      @logged({ args: ({ query }) => query.name })
      page({ query }) {
        return { names: [query.name] };
      }
      @get("/untagged") @render((name) => `<p>${name}`) untagged() {
        return "x";
      }
    }
    const { call } = await serve([new Pages()]);
    const name = `"><script>&'\nforged`;
    const ask = (accept) =>
      call(`GET /page?name=${encodeURIComponent(name)}`, { headers: { accept } });
    const escaped = "&quot;&gt;&lt;script&gt;&amp;&#39;\nforged";
    expect(await ask("text/html,application/xhtml+xml,*/*;q=0.8")).toMatchObject({
      mediaType: "text/html",
      text: `<ul title="${escaped}"><li>${escaped}</li></ul>`,
    });
    for (const accept of [
      "*/*",
      "application/json",
      "text/html;q=0.1, application/json",
      "image/png",
    ]) {
      const { body, headers } = await ask(accept);
      expect([body, headers.vary]).toEqual([{ names: [name] }, "Accept"]);
    }
    expect((await ask("text/html")).headers.vary).toBe("Accept");
    expect((await call("GET /untagged", { headers: { accept: "text/html" } })).text).toBe(
      "&lt;p&gt;x",
    );
    expect(logger.lines.join()).not.toContain("\n");
    expect(() => html("<b>")).toThrow("template tag");
  });
});
