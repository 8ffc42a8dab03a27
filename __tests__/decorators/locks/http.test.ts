import { drain, validate } from "wrapkit";
import { idempotencyKey, openApi, post, reply } from "wrapkit/http";
import { exclusive, idempotent, memoryLocks } from "wrapkit/locks";
import { z } from "zod";
import { deferred } from "../../support/helpers.js";
import { useValidator, VALID } from "../../support/openapi.js";
import { frameworks, useHarness } from "../http/harness.js";
import { intercept } from "./setup.js";

const byUser = (store) =>
  idempotent({
    name: "orders",
    store,
    storeTimeout: "20s",
    key: idempotencyKey((request) => request.user?.name),
  });

describe.each(frameworks)("idempotencyKey on %s", (framework) => {
  const { serve } = useHarness(framework);

  /** Serves a route whose handler by default gives the number of its run. */
  async function shop({ handle, above = () => {} } = {}) {
    const store = memoryLocks();
    const runs = jest.fn(handle ?? (() => ({ run: runs.mock.calls.length })));
    class Orders {
      @post("/shops/:shop/orders", { status: 201 })
      @above
      @byUser(store)
      async place(request) {
        return runs(request);
      }
    }
    const client = await serve([new Orders()]);
    const send = (key, { path = "/shops/1/orders", headers, ...more } = {}) =>
      client.call(`POST ${path}`, {
        user: "ada",
        json: { item: "book", count: 1 },
        headers: { ...(key !== undefined && { "Idempotency-Key": key }), ...headers },
        ...more,
      });
    return { ...client, send, runs, store };
  }

  test.each([
    ["abc", '"abc"'],
    ['a"b\\c', '"a\\"b\\\\c"'],
    ["k".repeat(255), `"${"k".repeat(255)}"`],
  ])("a bare key and its quoted form are one (%#)", async (bare, quoted) => {
    const { send } = await shop();
    for (const key of [bare, quoted, bare])
      expect(await send(key)).toMatchObject({ status: 201, body: { run: 1 } });
    expect((await send(bare.toUpperCase())).body).toEqual({ run: 2 });
  });

  test("a key that is missing, empty, malformed or over 255 characters is a 400", async () => {
    const { send, runs } = await shop();
    const long = "k".repeat(256);
    for (const key of [undefined, "", '""', '"open', '"a"b"', '"a\\n"', long, `"${long}"`])
      expect(await send(key)).toMatchObject({
        status: 400,
        mediaType: "application/problem+json",
        body: { detail: expect.stringContaining("Idempotency-Key") },
      });
    expect(runs).not.toHaveBeenCalled();
  });

  test("one user never gets another's result", async () => {
    const { send } = await shop();
    const runs = [];
    for (const [user, key] of [
      ["ada", "k"],
      ["bob", "k"],
      ["ada", "k"],
      ["a", "b:c"],
      ["a:b", "c"],
    ])
      runs.push((await send(key, { user })).body.run);
    expect(runs).toEqual([1, 2, 1, 3, 4]);
  });

  test("a caller without an identity is not served", async () => {
    const { send, runs } = await shop();
    expect((await send("k", { user: undefined })).status).toBe(500);
    expect(runs).not.toHaveBeenCalled();
  });

  test("a duplicate of a running request is a 409 with Retry-After", async () => {
    const [started, work] = [deferred(), deferred()];
    const { send, open } = await shop({ handle: () => (started.resolve(), work.promise) });
    const first = send("k");
    await started.promise;
    // The harness's own call waits for every response, the first included.
    const headers = { "idempotency-key": "k", "content-type": "application/json" };
    const response = await new Promise((resolve) =>
      open("POST /shops/1/orders", { user: "ada", headers })
        .once("response", resolve)
        .end('{"item":"book","count":1}'),
    );
    response.resume();
    work.resolve({ id: 1 });
    expect([response.statusCode, response.headers["retry-after"]]).toEqual([409, "1"]);
    expect([(await first).body, (await send("k")).body]).toEqual([{ id: 1 }, { id: 1 }]);
  });

  test("a client that left gets the result when it asks again", async () => {
    const [started, work, controller] = [deferred(), deferred(), new AbortController()];
    const { send, idle, runs } = await shop({ handle: () => (started.resolve(), work.promise) });
    const first = send("k", { signal: controller.signal }).catch(() => "left");
    await started.promise;
    controller.abort();
    await Promise.all([first, idle()]);
    work.resolve({ id: 1 });
    await drain();
    expect(await send("k")).toMatchObject({ status: 201, body: { id: 1 } });
    expect(runs).toHaveBeenCalledTimes(1);
  });

  test("other params, another query or another body is a 422, and other headers are not", async () => {
    const { send, runs } = await shop();
    const path = "/shops/1/orders?a=1&b=2";
    await send("k", { path });
    for (const change of [
      { path: "/shops/2/orders?a=1&b=2" },
      { path: "/shops/1/orders?a=1&b=3" },
      { path: "/shops/1/orders" },
      { path, json: { item: "book", count: 2 } },
    ])
      expect(await send("k", change)).toMatchObject({
        status: 422,
        mediaType: "application/problem+json",
      });
    const same = {
      path: "/shops/1/orders?b=2&a=1",
      json: { count: 1, item: "book" },
      headers: { "x-trace": "2" },
    };
    expect(await send("k", same)).toMatchObject({ status: 201, body: { run: 1 } });
    expect(runs).toHaveBeenCalledTimes(1);
  });

  test("a store that fails is a 503 that does not show the cause", async () => {
    const { send, store, runs } = await shop();
    intercept(store, "take", () => Promise.reject(new Error("db-1 is down")));
    const { status, text } = await send("k");
    expect([status, text.includes("db-1")]).toEqual([503, false]);
    expect(runs).not.toHaveBeenCalled();
  });

  test("a duplicate for which there is no result is a 500", async () => {
    const { send, runs } = await shop({ handle: () => ({ toJSON: () => ({ id: 1 }) }) });
    expect([(await send("k")).status, (await send("k")).status]).toEqual([201, 500]);
    expect(runs).toHaveBeenCalledTimes(1);
  });

  test("a lost lease is a 500", async () => {
    const now = Date.now;
    const handle = () => void jest.spyOn(Date, "now").mockImplementation(() => now() + 30_000);
    const { send } = await shop({ handle });
    expect((await send("k")).status).toBe(500);
  });

  test("a reply is replayed with its status and headers, but for cookies", async () => {
    const headers = { Location: "/orders/1", "Set-Cookie": "session=1" };
    const { send, runs } = await shop({ handle: () => reply({ id: 1 }, { status: 202, headers }) });
    const answers = [await send("k"), await send("k")];
    for (const answer of answers)
      expect(answer).toMatchObject({
        status: 202,
        headers: { location: "/orders/1" },
        body: { id: 1 },
      });
    expect(answers.map((answer) => answer.headers["set-cookie"])).toEqual([
      ["session=1"],
      undefined,
    ]);
    expect(runs).toHaveBeenCalledTimes(1);
  });

  test("the key is found under a schema for the headers that does not list it", async () => {
    const above = validate({ args: [z.object({ headers: z.object({ "x-user": z.string() }) })] });
    const { send } = await shop({ above });
    const answers = [await send("a"), await send("a"), await send("b")];
    expect(answers.map(({ body }) => body.run)).toEqual([1, 1, 2]);
    expect((await send(undefined)).status).toBe(400);
  });
});

test("idempotencyKey requires the caller's identity", () => {
  expect(() => idempotencyKey()).toThrow(/idempotencyKey.*identity/);
});

describe("openApi", () => {
  const verdictOn = useValidator();

  test("lists the header once, with 400, 409 and 422, and only where they apply", async () => {
    const store = memoryLocks();
    const headers = z.object({ "idempotency-key": z.string(), "x-shop": z.string() });
    class Api {
      @post("/plain") @byUser(store) async plain() {}
      @post("/schema") @validate({ args: [z.object({ headers })] }) @byUser(store) async schema() {}
      @post("/own") @idempotent({ name: "own", store, key: () => 1 }) async own() {}
      @post("/lock") @exclusive({ name: "lock", store }) async lock() {}
      @post("/skip") @exclusive({ name: "skip", store, skip: true }) async skip() {}
    }
    const document = openApi([Api], { title: "Test", version: "1" });
    expect(await verdictOn(document)).toEqual(VALID);
    const operation = (path) => document.paths[path].post;
    const refusals = (path) =>
      Object.keys(operation(path).responses).filter((status) => status >= 400);
    const header = {
      name: "Idempotency-Key",
      in: "header",
      required: true,
      schema: { type: "string", maxLength: 255 },
    };
    expect(operation("/plain").parameters).toMatchObject([header]);
    expect(operation("/schema").parameters).toMatchObject([{ name: "x-shop" }, header]);
    expect(operation("/own").parameters).toBeUndefined();
    expect(["/plain", "/own", "/lock", "/skip"].map(refusals)).toEqual([
      ["400", "409", "422", "503"],
      ["409", "422", "503"],
      ["409", "503"],
      ["503"],
    ]);
  });
});
