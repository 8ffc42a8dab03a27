import { once } from "node:events";
import { PassThrough } from "node:stream";
import { buildSync } from "esbuild";
import { Hono } from "hono";
import { basicAuth } from "hono/basic-auth";
import { cors } from "hono/cors";
import { z } from "zod";
import { authorize, configure, validate } from "wrapkit";
import { get, mountHono, openApi, post, reply } from "wrapkit/http";
import { memoryLogger } from "../../support/helpers.js";
import { useHarness } from "./harness.js";

let logger;
beforeEach(() => configure({ logger: (logger = memoryLogger()) }));

const Upload = z.object({ body: z.object({ size: z.number(), photos: z.array(z.file()) }) });

@authorize(({ user }) => Boolean(user), { only: ["secret"] })
class Api {
  @post("/echo") echo({ body }) {
    return { body };
  }
  @post("/photos") @validate({ args: [Upload] }) add({ body }) {
    return [body.size, body.photos[0].name];
  }
  @get("/secret") secret() {
    return reply("s", { headers: { "set-cookie": "b=2" } });
  }
  @get("/broken") broken() {
    throw Object.assign(new Error("password=hunter2"), { status: 503 });
  }
  @get("/object") object() {
    throw { status: 404 };
  }
  @get("/days/:day{[0-9]{2}}/:hour{\\d+}?") day({ params }) {
    return params;
  }
}

function mounted(app = new Hono()) {
  mountHono(app, new Api());
  return app;
}
const send = (app, body, type = "application/json", more = {}) =>
  app.request("/echo", {
    method: "POST",
    body,
    duplex: "half",
    headers: { "content-type": type, ...more },
  });

test("JSON and forms are parsed, also after a middleware has read them, and nothing else is", async () => {
  const reading = mounted(
    new Hono().use(async (context, next) => (await context.req.text(), next())),
  );
  for (const app of [mounted(), reading]) {
    const echo = async (...sent) => (await (await send(app, ...sent)).json()).body;
    expect([
      await echo("[1]", "application/vnd.api+json"),
      await echo(""),
      await echo("a", "text/plain"),
    ]).toEqual([[1], undefined, undefined]);
    expect(await echo("a=1&b=2&b=3", "application/x-www-form-urlencoded")).toEqual({
      a: "1",
      b: ["2", "3"],
    });
  }
});

test("a form with a file fits the schema that documents it", async () => {
  const body = new FormData();
  body.set("size", "5");
  body.set("photos", new Blob(["x"]), "a.png");
  expect(await (await mounted().request("/photos", { method: "POST", body })).json()).toEqual([
    5,
    "a.png",
  ]);
});

test("a body past 1 MB is a 413, whether or not it tells its length, and an endless one is not read on", async () => {
  const app = mounted().onError((_, context) => context.text("own", 500));
  const json = (size) => JSON.stringify("x".repeat(size - 2));
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(65_536)),
  });
  const answers = [
    send(app, json(2 ** 20)),
    send(app, json(2 ** 20 + 1)),
    send(app, json(2 ** 20 + 1), undefined, { "content-length": 2 ** 20 + 1 }),
    send(app, endless),
  ];
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([200, 413, 413, 413]);
});

test("Hono's own middleware works: its refusal, its headers and its cookies", async () => {
  const app = new Hono().use(
    cors(),
    basicAuth({ username: "a", password: "b" }),
    async (context, next) => {
      context.set("user", "a");
      context.header("set-cookie", "a=1");
      await next();
    },
  );
  mounted(app);
  expect((await app.request("/secret")).headers.get("www-authenticate")).toMatch(/^Basic/);
  const { headers } = await app.request("/secret", {
    headers: { authorization: `Basic ${btoa("a:b")}` },
  });
  expect([headers.get("access-control-allow-origin"), headers.getSetCookie()]).toEqual([
    "*",
    ["a=1", "b=2"],
  ]);
});

test("a thrown object keeps its status, and the app's other routes keep Hono's handler", async () => {
  const printed = jest.spyOn(console, "error").mockImplementation(() => {});
  const app = mounted().get("/own", () => Promise.reject(new Error("own")));
  expect([(await app.request("/object")).status, (await app.request("/broken")).status]).toEqual([
    404, 503,
  ]);
  expect(printed).not.toHaveBeenCalled();
  expect(await (await app.request("/own")).text()).toBe("Internal Server Error");
});

test("in a sub-app, guards hold and errors reach the parent's handler", async () => {
  const app = new Hono()
    .route("/v1", mounted())
    .onError((_, context) => context.text("parent", 500));
  expect((await app.request("/v1/secret")).status).toBe(401);
  expect(await (await app.request("/v1/broken")).text()).toBe("parent");
  expect(logger.lines).toEqual([expect.stringContaining("GET /v1/broken failed")]);
});

test.each([
  ["route", () => new Hono().route("/v1", mounted())],
  ["basePath", (app = new Hono()) => (mounted(app.basePath("/v1")), app)],
])(
  "after %s, Hono's default handler prints nothing, and the error keeps its status",
  async (_, make) => {
    const printed = jest.spyOn(console, "error").mockImplementation(() => {});
    const app = make();
    const malformed = {
      method: "POST",
      body: "{",
      headers: { "content-type": "application/json" },
    };
    expect(await (await app.request("/v1/broken")).json()).toMatchObject({ status: 503 });
    expect((await app.request("/v1/echo", malformed)).status).toBe(400);
    expect([printed.mock.calls, logger.lines]).toEqual([
      [],
      [expect.not.stringContaining("hunter2")],
    ]);
  },
);

test.each([
  ["shared", (error) => error],
  ["frozen", Object.freeze],
])("in a sub-app, a %s error answers each request, and is left as it was", async (_, prepare) => {
  const printed = jest.spyOn(console, "error").mockImplementation(() => {});
  const error = prepare(Object.assign(new Error("password=hunter2"), { status: 409 }));
  class Clashes {
    @get("/") clash() {
      throw error;
    }
  }
  const inner = new Hono();
  mountHono(inner, new Clashes());
  const app = new Hono().route("/", inner);
  for (const response of await Promise.all([1, 2, 3].map(() => app.request("/")))) {
    expect(await response.json()).toMatchObject({ status: 409 });
    expect([...response.headers.keys()]).toEqual(["content-type"]);
  }
  expect([printed.mock.calls, logger.lines, "getResponse" in error]).toEqual([[], [], false]);
});

test("an error that a parent's handler rethrows is left as it was", async () => {
  const error = new Error("down");
  class Broken {
    @get("/") fail() {
      throw error;
    }
  }
  const inner = new Hono();
  mountHono(inner, new Broken());
  const app = new Hono().route("/", inner).onError((thrown) => Promise.reject(thrown));
  await expect(app.request("/")).rejects.toBe(error);
  expect("getResponse" in error).toBe(false);
});

describe("on Node", () => {
  const { serve } = useHarness("Hono");

  test("a stream that a middleware has replaced is closed", async () => {
    const source = new PassThrough();
    source.write("a");
    class Files {
      @get("/") file() {
        return source;
      }
    }
    const before = async (context, next) => {
      await next();
      context.res = new Response("other");
    };
    const { call } = await serve([new Files()], { before });
    expect([(await call("GET /")).text, source.destroyed]).toEqual(["other", true]);
  });

  test("a 413 that leaves a body unread closes the connection", async () => {
    const { open } = await serve([new Api()]);
    const request = open("POST /echo", {
      headers: { "content-type": "application/json", connection: "keep-alive" },
    });
    request.write("x".repeat(2 ** 20 + 1));
    const [{ statusCode, headers }] = await once(request, "response");
    expect([statusCode, headers.connection]).toEqual([413, "close"]);
  });
});

test("routing is Hono's, and the document leaves its patterns out", async () => {
  const app = mounted(new Hono().basePath("/api"));
  expect([
    await (await app.request("/api/days/07")).json(),
    (await app.request("/api/days/7")).status,
  ]).toEqual([{ day: "07" }, 404]);
  expect(Object.keys(openApi([Api], { title: "t", version: "1" }).paths).slice(-2)).toEqual([
    "/days/{day}/{hour}",
    "/days/{day}",
  ]);
});

test("mountHono refuses another framework's app", () => {
  expect(() => mountHono({ on() {} }, new Api())).toThrow("expected a Hono app");
});

test("wrapkit/http bundles for a host that has no node: module", () => {
  const { metafile } = buildSync({
    entryPoints: [require.resolve("wrapkit/http")],
    bundle: true,
    write: false,
    metafile: true,
    platform: "browser",
    format: "esm",
  });
  expect(Object.values(metafile.outputs)[0].imports).toEqual([]);
});
