import multer from "multer";
import { z } from "zod";
import { authorize, validate } from "wrapkit";
import { controller, get, post } from "wrapkit/http";
import { portable, setups, useHarness } from "./harness.js";

describe.each(setups)("on %s", (setup) => {
  const { serve, logs } = useHarness(setup);

  test("middleware runs in order, a parent's first, and before the guards", async () => {
    const order = [];
    const step = (name) =>
      portable((request, _response, next) => {
        order.push(name);
        request.user = { name };
        next();
      });
    @controller("/a", { middleware: step("parent") })
    @authorize(({ user }) => order.push(`guard of ${user.name}`) > 0)
    class Parent {
      @get("/with", { middleware: [step("first"), step("second")] }) with() {}
      @get("/without") without() {}
    }
    @controller("/b", { middleware: [step("child")] })
    class Child extends Parent {
      with() {}
    }
    const { call } = await serve([new Child()]);
    await call("GET /b/with");
    expect(order.splice(0)).toEqual(["parent", "child", "first", "second", "guard of second"]);
    await call("HEAD /b/without");
    expect(order).toEqual(["parent", "child", "guard of child"]);
  });

  test("a middleware that answers or rejects keeps the request from the handler", async () => {
    const reached = jest.fn();
    class Api {
      @get("/answers", {
        middleware: portable((_request, response) => void response.status(402).send("Pay")),
      })
      @get("/rejects", { middleware: async () => Promise.reject(new Error("down")) })
      handle() {
        reached();
      }
    }
    const { call } = await serve([new Api()]);
    expect(await call("GET /answers")).toMatchObject({ status: 402, text: "Pay" });
    expect((await call("GET /rejects")).status).toBe(500);
    expect([reached.mock.calls, logs.length]).toEqual([[], 1]);
  });

  test("an upload goes through the framework's own middleware, and its fields through a schema", async () => {
    async function fastifyUpload(request) {
      const part = await request.file();
      request.upload = { buffer: await part.toBuffer(), originalname: part.filename };
      request.body = { title: part.fields.title.value };
    }
    async function honoUpload(context, next) {
      const { photo } = await context.req.parseBody();
      context.upload = { buffer: await photo.bytes(), originalname: photo.name };
      await next();
    }
    class Photos {
      @post("/", {
        middleware: { Express: multer().single("photo"), Hono: honoUpload }[setup] ?? fastifyUpload,
      })
      @authorize(({ user }) => user !== undefined)
      @validate({ args: [z.object({ body: z.object({ title: z.string().trim().min(1) }) })] })
      add({ body, raw }) {
        const { originalname, buffer } = raw.upload ?? raw.file;
        return [body.title, originalname, [...buffer]];
      }
    }
    const { call } = await serve([new Photos()]);
    async function upload(title, user) {
      const form = new FormData();
      form.set("title", title);
      form.set("photo", new Blob([Uint8Array.of(0, 255)]), "a.png");
      const encoded = new Response(form);
      const headers = Object.fromEntries(encoded.headers);
      return call("POST /", { user, headers, body: Buffer.from(await encoded.arrayBuffer()) });
    }
    expect((await upload(" Tea ", "u")).body).toEqual(["Tea", "a.png", [0, 255]]);
    expect([(await upload(" ", "u")).status, (await upload("Tea")).status]).toEqual([400, 401]);
  });
});

test.each([
  [() => get("/", { middleware: "cors" }), "a function or an array of functions"],
  [() => controller("/", { middleware: [undefined] }), "a function or an array of functions"],
  [() => controller("/", { challenge: "Bearer\r\na: b" }), "a challenge such as"],
])("a wrong option is refused: %s", (make, message) => {
  expect(make).toThrow(message);
});
