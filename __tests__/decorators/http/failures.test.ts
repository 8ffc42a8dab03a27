import { once } from "node:events";
import { authorize, circuitBreaker, timeout, validate } from "wrapkit";
import { z } from "zod";
import { controller, get, HttpError, post, problemOf, reply } from "wrapkit/http";
import { deferred, never } from "../../support/helpers.js";
import { portable, setups, useHarness } from "./harness.js";

const cause = () => Object.assign(new Error("the real cause"), { password: "hunter2" });
const failure = (more) => Object.assign(new Error("outer", { cause: cause() }), more);
const failing = (error) => portable((_request, _response, next) => next(error));

describe.each(setups)("on %s", (setup) => {
  const { serve, logs } = useHarness(setup);
  function answering(handler, { middleware, ...options } = {}) {
    @controller("/", { challenge: 'Basic realm="a"' })
    class Api {
      @get("/", { middleware }) @post("/") answer(request) {
        return handler(request);
      }
    }
    return serve([new Api()], options);
  }
  const throwing = (error, options) => answering(() => Promise.reject(error), options);
  function expectOneLog() {
    expect(logs).toEqual([expect.stringContaining("the real cause")]);
    expect(logs[0]).not.toContain("hunter2");
  }

  describe.each([
    ["no error handler", undefined],
    ["the app's own error handler", (error) => ({ status: error.status ?? 500 })],
  ])("with %s", (_name, onError) => {
    test.each([
      ["an error", 500, () => throwing(failure(), { onError })],
      ["an error with a status", 502, () => throwing(failure({ status: 502 }), { onError })],
      [
        "an HttpError",
        503,
        () => throwing(new HttpError(503, "a", { cause: cause() }), { onError }),
      ],
      [
        "a route's middleware",
        500,
        () => answering(never, { middleware: failing(failure()), onError }),
      ],
      [
        "the app's middleware",
        500,
        () => answering(never, { before: failing(failure()), onError }),
      ],
    ])(
      "a 5xx from %s is logged once, with its cause and no secret",
      async (_from, status, start) => {
        const answer = await (await start()).call("GET /?token=hunter2");
        expect(answer.status).toBe(status);
        expect(answer.text).not.toMatch(/outer|cause|hunter2/);
        expectOneLog();
      },
    );

    test("a timeout and an open circuit are logged", async () => {
      class Api {
        @get("/slow") @timeout(1) async slow() {
          await never();
        }
        @get("/open") @circuitBreaker open() {}
      }
      const api = new Api();
      circuitBreaker.of(api, "open").open();
      const { call } = await serve([api], { onError });
      expect([(await call("GET /slow")).status, (await call("GET /open")).status]).toEqual([
        504, 503,
      ]);
      expect(logs).toEqual([
        expect.stringContaining("Api.slow"),
        expect.stringContaining("Api.open"),
      ]);
    });

    test.each([new HttpError(404), failure({ status: 404 })])(
      "a 4xx is no error: %s",
      async (error) => {
        const { call } = await throwing(error, { onError });
        expect([(await call("GET /")).status, logs]).toEqual([404, []]);
      },
    );

    test("an error after the client has left is still logged", async () => {
      const [started, result] = [deferred(), deferred()];
      const { open, idle } = await answering(() => (started.resolve(), result.promise), {
        onError,
      });
      const request = open("GET /").end();
      await started.promise;
      request.destroy();
      await idle();
      result.reject(failure());
      await idle();
      expectOneLog();
    });

    test.each([
      ["an error", failure()],
      ["an HttpError", new HttpError(502, "a", { cause: cause() })],
    ])("%s after a middleware has answered is still logged", async (_name, error) => {
      const result = deferred();
      const middleware = portable((_request, response, next) => {
        next();
        setImmediate(() => response.status(202).send("Ask again later"));
      });
      const { call, idle } = await answering(() => result.promise, { middleware, onError });
      expect((await call("GET /")).status).toBe(202);
      result.reject(error);
      await idle();
      expectOneLog();
    });

    test("a client that leaves while it sends its body is no error", async () => {
      const { open, idle, server } = await answering(never, {
        onError: onError && (() => ({ status: 400 })),
      });
      const headers = { "content-type": "application/json", "content-length": 100 };
      const request = open("POST /", { headers });
      request.write("{");
      await once(server, "request");
      request.destroy();
      await idle();
      expect(logs).toEqual([]);
    });
  });

  test.each([
    [
      "an error's status and headers",
      429,
      { "retry-after": "5" },
      failing(failure({ statusCode: 429, headers: { "Retry-After": 5 } })),
    ],
    [
      "an error's own challenge",
      401,
      { "www-authenticate": "Digest" },
      failing(failure({ status: 401, headers: { "WWW-Authenticate": "Digest" } })),
    ],
    [
      "an error's header with a line break",
      400,
      { "x-a": "a%0D%0Ab: c" },
      failing(failure({ status: 400, headers: { "x-a": "a\r\nb: c" } })),
    ],
    [
      "an error's Content-Range",
      416,
      { "content-range": "bytes */5" },
      failing(failure({ status: 416, headers: { "Content-Range": "bytes */5" } })),
    ],
    [
      "a middleware's status and headers",
      403,
      { "x-a": "b" },
      portable((_request, response, next) => {
        response.status(403).header("x-a", "b");
        next(failure());
      }),
    ],
  ])("%s survive", async (_name, status, headers, middleware) => {
    for (const options of [{ middleware }, { before: middleware }]) {
      const { call } = await answering(never, options);
      expect(await call("GET /")).toMatchObject({ status, headers, body: { status } });
    }
  });

  test("a middleware's status and headers survive a success, and its headers a refusal", async () => {
    const middleware = portable((_request, response, next) => {
      response.status(202).header("x-a", "b").header("content-disposition", "attachment");
      next();
    });
    const { call } = await answering(
      ({ query }) => (query.fail ? Promise.reject(new HttpError(404)) : 1),
      { middleware },
    );
    expect(await call("GET /")).toMatchObject({ status: 202, headers: { "x-a": "b" } });
    const { status, headers } = await call("GET /?fail=1");
    expect([status, headers["x-a"], headers["content-disposition"]]).toEqual([404, "b", undefined]);
  });

  test.each([
    ["an HttpError", () => throwing(new HttpError(401))],
    ["another error", () => throwing(failure({ status: 401 }))],
    ["a reply", () => answering(() => reply(1, { status: 401 }))],
    ["a Response", () => answering(() => new Response(null, { status: 401 }))],
    ["a route's middleware", () => answering(never, { middleware: failing(new HttpError(401)) })],
  ])("a 401 from %s has the controller's challenge", async (_name, start) => {
    expect(await (await start()).call("GET /")).toMatchObject({
      status: 401,
      headers: { "www-authenticate": 'Basic realm="a"' },
    });
  });

  test("an HttpError(401) from the app's middleware, before any controller, has the default challenge", async () => {
    const { call } = await answering(never, { before: failing(new HttpError(401)) });
    expect((await call("GET /")).headers["www-authenticate"]).toBe("Bearer");
  });

  test("a guard's 401 has the default, an inherited or a middleware's challenge, and a 403 none", async () => {
    @authorize(() => false)
    class Base {
      @get("/") show() {}
    }
    @controller("/basic", { challenge: "Basic" })
    class Basic extends Base {}
    @controller("/heir")
    class Heir extends Basic {}
    const middleware = portable((_request, response, next) => {
      response.header("www-authenticate", 'Bearer error="invalid_token"');
      next();
    });
    @controller("/own", { middleware })
    class Own extends Basic {}
    const { call } = await serve([new Base(), new Heir(), new Own()]);
    const challenge = async (path, user) =>
      (await call(`GET ${path}`, { user })).headersDistinct["www-authenticate"];
    expect([
      await challenge("/"),
      await challenge("/heir"),
      await challenge("/own"),
      await challenge("/", "guest"),
    ]).toEqual([["Bearer"], ["Basic"], ['Bearer error="invalid_token"'], undefined]);
  });

  describe("the request's signal", () => {
    test("is made only when it is read, and is one signal through @validate", async () => {
      const made = jest.spyOn(globalThis, "AbortController");
      let outer;
      class Api {
        @get("/unread") @authorize(() => true) @validate({ args: [z.object({})] }) unread() {}
        @get("/read")
        @authorize(({ signal }) => Boolean((outer = signal)))
        @validate({ args: [z.object({})] })
        read(request) {
          return [request.signal === outer, { ...request }.signal === outer, outer.aborted];
        }
      }
      const { call } = await serve([new Api()]);
      await call("GET /unread");
      expect(made).not.toHaveBeenCalled();
      made.mockRestore();
      expect((await call("GET /read")).body).toEqual([true, true, false]);
    });

    test.each([true, false])(
      "read only afterwards, says whether the client left: %s",
      async (leaves) => {
        const started = deferred();
        const { open, idle } = await answering((request) => {
          started.resolve(request);
          return leaves ? never() : 1;
        });
        const client = open("GET /").end();
        const request = await started.promise;
        if (leaves) client.destroy();
        await idle();
        expect(request.signal.aborted).toBe(leaves);
      },
    );

    test("ends the handler's work with no error when the client leaves", async () => {
      const [started, onError] = [deferred(), jest.fn()];
      const { open, idle } = await answering(
        ({ signal }) => (started.resolve(), once(new EventTarget(), "never", { signal })),
        { onError },
      );
      const client = open("GET /").end();
      await started.promise;
      client.destroy();
      await idle();
      expect([logs, onError.mock.calls]).toEqual([[], []]);
    });
  });
});

test("problemOf gives a 401 its challenge, and no other status one", () => {
  const challenge = (status, given) =>
    problemOf(new HttpError(status), undefined, given).headers["www-authenticate"];
  expect([challenge(401), challenge(401, "Basic"), challenge(403)]).toEqual([
    "Bearer",
    "Basic",
    undefined,
  ]);
});
