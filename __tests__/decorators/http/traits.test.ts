import { text } from "node:stream/consumers";
import { defineDecorator, retry } from "wrapkit";
import { get, openApi, put } from "wrapkit/http";
import { frameworks, useHarness } from "./harness.js";

function operationUnder(decorator) {
  class Api {
    @get("/") @decorator show() {}
  }
  return openApi([Api], { title: "Test", version: "1" }).paths["/"].get;
}
const own = (name, traits) => defineDecorator(name, (fn) => fn, traits);

test.each([
  ["a status", own("paid", { refuses: [402] }), ["402"]],
  ["a code", own("quota", { refuses: ["RATE_LIMITED", "FORBIDDEN"] }), ["401", "403", "429"]],
  ["its options", own("paid", { refuses: ({ status }) => [status] })({ status: 499 }), ["499"]],
  ["nothing, whatever its name", own("timeout", {}), []],
])("a user's decorator adds to the document by %s", (_, decorator, statuses) => {
  expect(Object.keys(operationUnder(decorator).responses)).toEqual([
    "200",
    "204",
    ...statuses,
    "default",
  ]);
});

test("a decorator's name does not deprecate a route", () => {
  expect(operationUnder(own("deprecated", {})).deprecated).toBeUndefined();
});

test.each([200, "NO_MONEY"])("a refusal of %p is an error", (refusal) => {
  expect(() => operationUnder(own("paid", { refuses: [refusal] }))).toThrow(
    `@paid refuses with ${JSON.stringify(refusal)}`,
  );
});

describe.each(frameworks)("@retry on a route of %s", (framework) => {
  const { serve, logs } = useHarness(framework);

  async function attempts(read, request) {
    const seen = [];
    class Files {
      @put("/") @retry({ delay: 0 }) async upload(request) {
        if (seen.push(await read(request)) === 1) throw new Error("down");
      }
    }
    const { call } = await serve([new Files()]);
    return { status: (await call("PUT /", request)).status, seen };
  }

  test("runs again with a body that the framework parsed", async () => {
    expect(await attempts(({ body }) => body, { json: [1] })).toEqual({
      status: 204,
      seen: [[1], [1]],
    });
  });

  test("stops once an attempt has read the request's stream", async () => {
    const upload = {
      body: "the file",
      headers: {
        "content-type":
          framework === "Hono" ? "application/pdf" : "multipart/form-data; boundary=x",
      },
    };
    const streamOf = (raw) => (framework === "Hono" ? raw.req.raw.body : (raw.raw ?? raw));
    expect(await attempts(({ raw }) => text(streamOf(raw)), upload)).toEqual({
      status: 500,
      seen: ["the file"],
    });
    expect(logs.join()).toContain("does not retry");
  });
});
