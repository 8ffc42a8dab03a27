import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { ensureOk, logged } from "wrapkit";
import { get, reply } from "wrapkit/http";
import { root, run } from "../../support/process.js";
import { portable, setups, useHarness } from "./harness.js";

describe.each(setups)("on %s", (setup) => {
  const { serve, logs } = useHarness(setup);

  test("a reply that is sent again has nothing that was added to it the last time", async () => {
    const defaults = reply(1, { headers: { "set-cookie": ["a=1", "b=2"], "x-list": ["c"] } });
    class Api {
      @get("/") show() {
        return defaults;
      }
    }
    const { call, server } = await serve([new Api()]);
    // This is what the cookies package does, as the headers go out.
    server.prependListener("request", (_request, response) => {
      const { writeHead } = response;
      response.writeHead = function (status, given) {
        for (const name of ["set-cookie", "x-list"])
          (given?.[name] ?? this.getHeader(name)).push?.("session=s");
        return writeHead.call(this, status, given);
      };
    });
    await call("GET /");
    expect((await call("GET /")).headers["set-cookie"]).toEqual(["a=1", "b=2", "session=s"]);
    expect(defaults.headers).toEqual({ "set-cookie": ["a=1", "b=2"], "x-list": ["c"] });
  });

  test.each([undefined, () => ({ status: 500 })])(
    "a route's redact words hold for its 5xx line (%#)",
    async (onError) => {
      const failure = () =>
        Object.assign(new Error("GET /bureau?ssn=078-05 failed"), { ssn: "078-05" });
      const middleware = portable((_request, _response, next) => next(failure()));
      @logged({ redact: ["ssn"], sink() {} })
      class Api {
        @get("/handler") @get("/middleware", { middleware }) handle() {
          throw failure();
        }
        @get("/midway") async *stream() {
          yield "a";
          throw failure();
        }
      }
      const { call, idle } = await serve([new Api()], { onError });
      for (const path of ["handler", "middleware", "midway"])
        await call(`GET /${path}`).catch(idle);
      expect(logs).toEqual(Array(3).fill(expect.stringContaining("/bureau?ssn=")));
      expect(logs.join()).not.toContain("078-05");
    },
  );

  test("a supplier's error is a 502 with nothing of its own, and other errors keep their status", async () => {
    const lent = {
      status: 401,
      headers: { "www-authenticate": "Supplier", "set-cookie": "theirs=1" },
    };
    class Api {
      @get("/client") client() {
        throw Object.assign(new Error("theirs"), lent, { isAxiosError: true });
      }
      @get("/exposed") exposed() {
        throw Object.assign(new Error("theirs"), lent, { isAxiosError: true, expose: true });
      }
      @get("/own") own() {
        throw Object.assign(new Error("ours"), lent);
      }
      @get("/fetch") fetched() {
        ensureOk(new Response(null, lent));
      }
    }
    const { call } = await serve([new Api()]);
    const { status, headers } = await call("GET /client");
    expect([status, headers["www-authenticate"], headers["set-cookie"], logs.length]).toEqual([
      502,
      undefined,
      undefined,
      1,
    ]);
    expect((await call("GET /exposed")).headers["set-cookie"]).toBeUndefined();
    expect([(await call("GET /own")).status, (await call("GET /fetch")).status]).toEqual([
      401, 500,
    ]);
  });
});

test("a minified Fastify shows no error's message, and still uses the app's own handler", async () => {
  const contents = `
    import Fastify from "fastify";
    import { configure } from "wrapkit";
    import { get, mountFastify } from "wrapkit/http";
    configure({ logger: { info() {} } });
    class Orders { @get("/") list() { throw new Error("S3CRET"); } }
    const apps = [Fastify(), Fastify().setErrorHandler(function defaultErrorHandler() { return "own"; })];
    for (const app of apps) mountFastify(app, new Orders());
    Promise.all(apps.map((app) => app.inject("/"))).then((all) => console.log(all.map(({ body }) => body).join()));`;
  const outfile = join(mkdtempSync(join(tmpdir(), "wrapkit-")), "server.cjs");
  buildSync({
    stdin: { contents, resolveDir: root, loader: "ts" },
    alias: {
      wrapkit: join(root, "index.ts"),
      "wrapkit/http": join(root, "decorators/http/index.ts"),
    },
    bundle: true,
    minify: true,
    platform: "node",
    target: "node20",
    outfile,
  });
  const { stdout } = await run(process.execPath, [outfile]);
  rmSync(dirname(outfile), { recursive: true });
  expect(stdout.trim()).toBe(
    '{"type":"about:blank","title":"Internal Server Error","status":500},own',
  );
});
