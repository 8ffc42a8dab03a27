import { toStandardJsonSchema as converted } from "@valibot/to-json-schema";
import { scope, type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { validate } from "wrapkit";
import { openApi, post } from "wrapkit/http";
import { fits, useValidator, VALID } from "../../support/openapi.js";

const verdictOn = useValidator();

/** The document of one route for each set of `@validate` options: /0/:id, /1/:id and so on. */
function documentOf(...options) {
  const controllers = options.map((each, index) => {
    class Api {
      @post(`/${index}/:id`) @validate(each) handle() {}
    }
    return Api;
  });
  return openApi(controllers, { title: "Test", version: "1" });
}
const operation = ({ paths }, index = 0) => paths[`/${index}/{id}`].post;
const json = ({ content }) => content["application/json"].schema;

const libraries = {
  zod: {
    request: z.object({
      params: z.object({ id: z.string().regex(/^\d+$/).transform(Number) }),
      query: z.object({
        q: z.string().refine(Boolean),
        sort: z.enum(["up", "down"]).default("up"),
      }),
      headers: z.object({ "x-key": z.string().optional() }),
      body: z.object({ id: z.string().trim(), size: z.string().transform(Number) }),
      user: z.object({ since: z.date() }),
    }),
    result: z.object({
      size: z.string().transform(Number).pipe(z.number()),
      at: z.date().describe("When"),
      until: z.array(z.date().nullable()),
    }),
    tree(name) {
      const tree = z.object({ [name]: z.number(), kids: z.array(z.lazy(() => tree)) });
      return [z.object({ body: tree }), tree];
    },
    nothing: z.void(),
    optional: z.string().optional(),
    anything: z.object({ a: z.unknown() }),
    dateInBody: z.object({ body: z.object({ a: z.date() }) }),
    bigint: z.object({ a: z.bigint() }),
    map: z.array(z.map(z.string(), z.string())),
    transform: z.object({ a: z.string().transform(Number) }),
    wholeTransform: z.string().transform(Number),
  },
  arktype: {
    request: type({
      params: { id: "string.integer.parse" },
      query: { q: type("string").narrow(Boolean), sort: "'up' | 'down' = 'up'" },
      headers: { "x-key?": "string" },
      body: { id: "string.trim", size: type("string").pipe(Number) },
      user: { since: "Date" },
    }),
    result: type({ size: "string.numeric.parse", at: "Date", until: "(Date | null)[]" }),
    tree(name) {
      const { tree } = scope({ tree: { [name]: "number", kids: "tree[]" } }).export();
      return [type({ body: tree }), tree];
    },
    nothing: type("undefined"),
    optional: type("string | undefined"),
    anything: type({ a: "unknown" }),
    dateInBody: type({ body: { a: "Date" } }),
    bigint: type({ a: "bigint" }),
    map: type("Map[]"),
    transform: type({ a: type("string").pipe(Number) }),
    wholeTransform: type("string").pipe(Number),
  },
  valibot: {
    request: converted(
      v.object({
        params: v.object({ id: v.pipe(v.string(), v.digits(), v.transform(Number)) }),
        query: v.object({
          q: v.pipe(v.string(), v.check(Boolean)),
          sort: v.optional(v.picklist(["up", "down"]), "up"),
        }),
        headers: v.object({ "x-key": v.optional(v.string()) }),
        body: v.object({
          id: v.pipe(v.string(), v.trim()),
          size: v.pipe(v.string(), v.transform(Number)),
        }),
        user: v.object({ since: v.date() }),
      }),
    ),
    result: converted(
      v.object({
        size: v.pipe(v.string(), v.transform(Number), v.number(), v.brand("size")),
        at: v.date(),
        until: v.array(v.nullable(v.date())),
      }),
    ),
    tree(name) {
      const tree = v.object({ [name]: v.number(), kids: v.array(v.lazy(() => tree)) });
      return [converted(v.object({ body: tree })), converted(tree)];
    },
    nothing: converted(v.void()),
    optional: converted(v.optional(v.string())),
    anything: converted(v.object({ a: v.unknown() })),
    dateInBody: converted(v.object({ body: v.object({ a: v.date() }) })),
    bigint: converted(v.object({ a: v.bigint() })),
    map: converted(v.array(v.map(v.string(), v.string()))),
    transform: converted(v.object({ a: v.pipe(v.string(), v.transform(Number)) })),
    wholeTransform: converted(v.pipe(v.string(), v.transform(Number))),
  },
};

describe.each(Object.entries(libraries))("with %s", (_name, schemas) => {
  test("a request is described by its input, and a result by its output", async () => {
    const document = documentOf({ args: [schemas.request], returns: schemas.result });
    expect(await verdictOn(document)).toEqual(VALID);
    const { parameters, requestBody, responses } = operation(document);
    expect(parameters).toMatchObject([
      {
        name: "id",
        in: "path",
        required: true,
        schema: { type: "string", pattern: expect.any(String) },
      },
      { name: "q", in: "query", required: true, schema: { type: "string" } },
      { name: "sort", in: "query", required: false, schema: { default: "up" } },
      { name: "x-key", in: "header", required: false },
    ]);
    expect([requestBody.required, json(requestBody).properties]).toMatchObject([
      true,
      { id: { type: "string" }, size: { type: "string" } },
    ]);
    const result = { size: 1, at: new Date(0), until: [new Date(0), null] };
    const changes = [{}, { size: "1" }, { at: "soon" }, { until: [1] }, { at: undefined }];
    expect(
      changes.map((change) => fits(document, json(responses[200]), { ...result, ...change })),
    ).toEqual([true, false, false, false, false]);
  });

  test("recursive schemas go to components, and two of one name stay apart", async () => {
    const names = ["a", "b"];
    const document = documentOf(
      ...names.map(schemas.tree).map(([request, returns]) => ({ args: [request], returns })),
    );
    expect(await verdictOn(document)).toEqual(VALID);
    expect(JSON.stringify(document)).not.toMatch(/\$defs|"\$ref":"(?!#\/components\/schemas\/)/);
    for (const [index, name] of names.entries()) {
      const { requestBody, responses } = operation(document, index);
      const node = (value, ...kids) => ({ [name]: value, kids });
      for (const schema of [json(requestBody), json(responses[200])]) {
        expect(
          [3, "3"].map((leaf) => fits(document, schema, node(1, node(2, node(leaf))))),
        ).toEqual([true, false]);
      }
    }
  });

  test.each([
    ["nothing", ["204", "default"]],
    ["optional", ["200", "204", "default"]],
    ["anything", ["200", "default"]],
  ])("a result of %s has the responses %j", async (kind, statuses) => {
    const document = documentOf({ returns: schemas[kind] });
    expect(Object.keys(operation(document).responses)).toEqual(statuses);
    expect(await verdictOn(document)).toEqual(VALID);
  });

  test.each(["bigint", "map", "transform", "wholeTransform"])(
    "a result with a %s is an error that names the route and the way out",
    (kind) => {
      expect(() => documentOf({ returns: schemas[kind] })).toThrow(
        /result schema of POST \/0\/:id \(Api.handle\) cannot be converted: .* Give that part a type/,
      );
    },
  );

  test("so is a Date in a request, which JSON cannot give", () => {
    expect(() => documentOf({ args: [schemas.dateInBody] })).toThrow(
      /request schema of POST .*date/,
    );
  });
});

test.each([
  [v.string(), "Wrap it in toStandardJsonSchema()"],
  [
    { "~standard": { vendor: "own", validate: (value) => ({ value }) } },
    "Use a library or version",
  ],
])("a schema with no Standard JSON Schema is an error with the way out", (returns, wayOut) => {
  expect(() => documentOf({ returns })).toThrow(wayOut);
});

test("a named schema is one component, whose example keeps its id", async () => {
  const User = z.object({ id: z.number() }).meta({ id: "User", example: { id: 1 } });
  const Problem = z.object({ puzzle: z.string() }).meta({ id: "Problem" });
  const document = documentOf({ returns: User }, { returns: z.array(User) }, { returns: Problem });
  expect(await verdictOn(document)).toEqual(VALID);
  const { schemas } = document.components;
  expect(Object.keys(schemas)).toEqual(["User", "Problem_2", "Problem"]);
  expect(schemas.User).toMatchObject({
    properties: { id: { type: "number" } },
    example: { id: 1 },
  });
});

test("a union, an intersection and coercion in a request give parameters", async () => {
  const query = z
    .union([z.object({ a: z.string(), b: z.string() }), z.object({ a: z.coerce.number() })])
    .and(z.object({ since: z.coerce.date() }));
  const document = documentOf({ args: [z.object({ query, body: z.string().optional() })] });
  expect(await verdictOn(document)).toEqual(VALID);
  const { parameters, requestBody } = operation(document);
  expect(Object.fromEntries(parameters.map(({ name, required }) => [name, required]))).toEqual({
    id: true,
    a: true,
    b: false,
    since: true,
  });
  expect(requestBody.required).toBe(false);
});

test("the validator refuses a document with a reference that leads nowhere", async () => {
  const document = documentOf({ returns: z.string() });
  delete document.components.schemas.Problem;
  expect((await verdictOn(document)).valid).toBe(false);
});
