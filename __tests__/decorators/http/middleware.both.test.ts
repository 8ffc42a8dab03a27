import { asClass, asValue, createContainer } from "awilix";
import multer from "multer";
import { authorize, configure, timeout, validate } from "wrapkit";
import { controller, get, HttpError, perRequest, post, problemOf, reply } from "wrapkit/http";
import { z } from "zod";
import { memoryLogger, never } from "../../support/helpers.js";
import { serving } from "./frameworks.js";

describe.each(["express", "fastify"])("on %s", (framework) => {
  const serve = serving(framework);
  let logger;
  beforeEach(() => configure({ logger: (logger = memoryLogger()) }));

  // A middleware with `next`, and a response's `status` and `header`, look the same on both frameworks.
  const step = (act) => (request, response, next) => next(act(request, response) ?? undefined);

  test("the controller's middleware runs first, a parent's before that, and all before the guards", async () => {
    const order = [];
    const note = (name) => step(() => void order.push(name));
    @controller("/a", { middleware: [note("parent")] })
    @authorize(({ user }) => order.push(`guard ${user}`) > 0)
    class Parent {
      @get("/", { middleware: [note("route"), step((request) => void (request.user = "set"))] })
      show() {}
    }
    @controller("/b", { middleware: note("child") })
    class Child extends Parent {}
    await (
      await serve([new Child()])
    )("GET /b");
    expect(order).toEqual(["parent", "child", "route", "guard set"]);
  });

  test("an upload arrives through real middleware", async () => {
    const upload =
      framework === "express"
        ? multer().single("file")
        : async (request) =>
            void (request.upload = { buffer: await (await request.file()).toBuffer() });
    class Files {
      @post("/", { middleware: upload }) save({ raw }) {
        return (raw.upload ?? raw.file).buffer.toString();
      }
    }
    const body = new FormData();
    body.set("file", new Blob(["contents"]), "a.txt");
    expect((await (await serve([new Files()]))("POST /", { body })).body).toBe("contents");
  });

  test("a status and headers that a middleware or an error set survive", async () => {
    const marked = (status) =>
      step((_, response) => void response.status(status).header("set-cookie", "a=1"));
    const denied = Object.assign(new Error("no"), {
      statusCode: 429,
      headers: { "Retry-After": "9", "content-length": "1" },
    });
    class Api {
      @get("/accepted", { middleware: marked(202) }) accepted() {
        return reply({}, { headers: { "set-cookie": "b=2" } });
      }
      @get("/status", { middleware: [marked(409), step(() => new Error("no"))] }) status() {}
      @get("/error", { middleware: step(() => denied) }) error() {}
    }
    const call = await serve([new Api()]);
    const answers = await Promise.all(
      ["accepted", "status", "error"].map((path) => call(`GET /${path}`)),
    );
    expect(
      answers.map(({ status, headers, body }) => [
        status,
        body.status,
        headers.getSetCookie(),
        headers.get("retry-after"),
      ]),
    ).toEqual([
      [202, undefined, ["a=1", "b=2"], null],
      [409, 409, ["a=1"], null],
      [429, 429, [], "9"],
    ]);
  });

  test("each 401 has its challenge, unless it brings one", async () => {
    @controller("/", { challenge: 'Basic realm="shop"' })
    class Shop {
      @get("/guard") @authorize(() => false) guard() {}
      @get("/thrown") thrown() {
        throw Object.assign(new Error("no"), { status: 401 });
      }
      @get("/middleware", { middleware: step(() => new HttpError(401)) }) middleware() {}
      @get("/returned") returned() {
        return reply(undefined, { status: 401 });
      }
      @get("/own") own() {
        return reply(undefined, { status: 401, headers: { "WWW-Authenticate": "Digest" } });
      }
    }
    class Plain {
      @get("/plain") @authorize(() => false) guard() {}
    }
    const call = await serve([new Shop(), new Plain()]);
    const challenge = async (path, user) =>
      (await call(`GET /${path}`, { user })).headers.get("www-authenticate");
    expect(
      await Promise.all(
        ["guard", "thrown", "middleware", "returned", "own", "plain"].map((path) =>
          challenge(path),
        ),
      ),
    ).toEqual([...Array(4).fill('Basic realm="shop"'), "Digest", "Bearer"]);
    expect([
      await challenge("guard", "known"),
      problemOf(new HttpError(401)).headers["www-authenticate"],
    ]).toEqual([null, "Bearer"]);
  });

  test.each([
    [undefined, 3],
    [500, 3],
    [418, 2],
  ])(
    "with an app's handler that answers %s, each 5xx is logged once and hides secrets",
    async (status, logged) => {
      const cause = new Error("token=hunter2 was refused");
      class Api {
        @get("/plain") plain() {
          throw new Error("outer", { cause });
        }
        @get("/mapped") mapped() {
          throw new HttpError(502, undefined, { cause });
        }
        @get("/slow") @timeout(1) async slow() {
          await never();
        }
        @get("/missing") missing() {
          throw new HttpError(404);
        }
      }
      const call = await serve([new Api()], status && Object.assign(() => ({}), { status }));
      for (const path of ["plain", "mapped", "slow", "missing"])
        await call(`GET /${path}?secret=hunter2`);
      expect(logger.lines).toHaveLength(logged);
      expect(logger.lines.slice(0, -1)).toEqual(
        Array(logged - 1).fill(expect.stringContaining("was refused")),
      );
      expect(logger.lines.join()).not.toContain("hunter2");
    },
  );

  test("a request makes no signal unless it is read, and a validated copy has the same one", async () => {
    const made = jest.spyOn(globalThis, "AbortController");
    let outer, inner;
    class Api {
      @get("/")
      @authorize((request) => !!(outer = request))
      @validate({ args: [z.object({})] })
      show(request) {
        inner = request;
      }
    }
    const call = await serve([new Api()]);
    await call("GET /");
    const before = made.mock.calls.length;
    made.mockRestore();
    const again = jest.spyOn(AbortController.prototype, "signal", "get");
    expect([
      before,
      inner === outer,
      inner.signal === outer.signal,
      again.mock.calls.length,
    ]).toEqual([0, false, true, 2]);
  });

  describe("perRequest", () => {
    @controller("/")
    @authorize(({ user }) => user !== undefined)
    class Profile {
      constructor({ name }) {
        this.name = name;
      }
      @get("/me") show() {
        return this.name;
      }
    }

    test("takes each request's controller from a real container", async () => {
      const container = createContainer().register({ profile: asClass(Profile).scoped() });
      const call = await serve([
        perRequest(Profile, async ({ user }) =>
          container
            .createScope()
            .register({ name: asValue(user?.name) })
            .resolve("profile"),
        ),
      ]);
      const answers = await Promise.all(
        ["a", "b", undefined].map((user) => call("GET /me", { user })),
      );
      expect(answers).toMatchObject([{ body: "a" }, { body: "b" }, { status: 401 }]);
    });

    test("every guard holds, whatever the container gives", async () => {
      class Override extends Profile {
        show() {
          return "override";
        }
      }
      @authorize(({ user }) => user?.name === "admin")
      class Stricter extends Profile {}
      const made = {
        override: () => new Override({}),
        stricter: () => new Stricter({ name: "stricter" }),
        patched: () => Object.assign(new Profile({}), { show: () => "patched" }),
        double: () => ({ show: () => "double" }),
      };
      const call = await serve([perRequest(Profile, ({ query }) => made[query.as]?.())]);
      for (const name of Object.keys(made)) {
        const answers = await Promise.all(
          [undefined, "admin"].map((user) => call(`GET /me?as=${name}`, { user })),
        );
        expect(answers).toMatchObject([{ status: 401 }, { body: name }]);
      }
      expect((await call("GET /me?as=stricter", { user: "guest" })).status).toBe(403);
      expect([(await call("GET /me", { user: "admin" })).status, logger.lines.length]).toEqual([
        500, 1,
      ]);
    });
  });
});
