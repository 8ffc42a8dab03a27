import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { validate } from "wrapkit";
import { get, openApi, post } from "wrapkit/http";

const info = { title: "t", version: "1" };

function operationOf(request, returns, options) {
  class Api {
    @post("/", options) @validate({ args: [request], returns }) add() {}
  }
  return openApi([Api], info).paths["/"].post;
}

test.each([
  ["zod", z.object({ body: z.object({ photo: z.file().optional() }) })],
  [
    "zod, in a list",
    z.object({ body: z.object({ photos: z.array(z.file().meta({ id: "Photo" })).nullable() }) }),
  ],
  ["valibot", toStandardJsonSchema(v.object({ body: v.object({ photo: v.file() }) }))],
  ["arktype", type({ body: { photo: "File" } })],
])("a body with a file is a form: %s", (_, schema) => {
  expect(Object.keys(operationOf(schema).requestBody.content)).toEqual(["multipart/form-data"]);
});

test("a result that is a file is not JSON", () => {
  expect(
    Object.keys(operationOf(undefined, z.file().mime("image/png")).responses[200].content),
  ).toEqual(["image/png"]);
});

test("the headers that OpenAPI ignores as parameters are said in its own way", () => {
  const headers = {
    Accept: z.string(),
    "content-type": z.literal("application/x-www-form-urlencoded"),
    "x-a": z.string(),
  };
  const described = (authorization) =>
    operationOf(z.object({ headers: z.object({ ...headers, authorization }), body: z.object({}) }));
  const { parameters, requestBody, security } = described(z.string());
  expect([parameters.map(({ name }) => name), Object.keys(requestBody.content), security]).toEqual([
    ["x-a"],
    ["application/x-www-form-urlencoded"],
    [{ bearer: [] }],
  ]);
  expect(described(z.string().optional()).security).toEqual([{ bearer: [] }, {}]);
});

test("a route describes more responses, and the document its servers", () => {
  const responses = { 200: "The note.", 400: "It is too long.", 404: "There is no such note." };
  const problem = { "application/problem+json": expect.anything() };
  expect(operationOf(z.object({}), z.string(), { responses }).responses).toMatchObject({
    200: { description: "The note.", content: { "application/json": expect.anything() } },
    400: { description: "It is too long.", content: problem },
    404: { description: "There is no such note.", content: problem },
  });
  expect(() => get("/", { responses: { missing: "a" } })).toThrow("descriptions by status");
  const servers = [{ url: "/api", description: "Here" }];
  expect(openApi([], { ...info, servers }).servers).toEqual(servers);
  expect(() => openApi([], { ...info, servers: ["/api"] })).toThrow("an array such as");
});

describe("linked schemas", () => {
  /** A ring of named models, as JSON Schema that counts how often a model is read. */
  function ring(count, last, reads = { count: 0 }) {
    const model = (at) => ({
      type: "object",
      get properties() {
        reads.count++;
        return {
          next: { $ref: `#/$defs/M${(at + 1) % count}` },
          ...(at === count - 1 && { last: { type: last } }),
        };
      },
    });
    const output = () => ({
      $ref: "#/$defs/M0",
      $defs: Object.fromEntries(Array.from({ length: count }, (_, at) => [`M${at}`, model(at)])),
    });
    return { "~standard": { validate: () => ({ issues: [] }), jsonSchema: { output } } };
  }
  function componentsOf(first, same, other) {
    class Api {
      @get("/a") @validate({ returns: first }) a() {}
      @get("/b") @validate({ returns: same }) b() {}
      @get("/c") @validate({ returns: other }) c() {}
    }
    return openApi([Api], info).components.schemas;
  }

  test("are shared only if all that they lead to is the same", () => {
    const schemas = componentsOf(ring(2, "string"), ring(2, "string"), ring(2, "number"));
    expect(Object.keys(schemas)).toEqual(["M0", "M1", "M0_2", "M1_2", "Problem"]);
    expect(schemas.M1_2.properties).toEqual({
      next: { $ref: "#/components/schemas/M0_2" },
      last: { type: "number" },
    });
  });

  test("are each read a fixed number of times", () => {
    const [few, many] = [20, 200].map((count) => {
      const reads = { count: 0 };
      componentsOf(...["string", "string", "number"].map((last) => ring(count, last, reads)));
      return reads.count / count;
    });
    expect(many).toBeLessThanOrEqual(few);
  });
});
