import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { scope, type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import * as kit from "wrapkit";
import { controller, get, html, openApi, perRequest, post, render } from "wrapkit/http";
import { expectValid, validatorFor } from "../../support/openapi.js";

const info = { title: "Test", version: "1" };

function documentOf(options, path = "/items/:id") {
  class Items {
    @post(path) @kit.validate(options) save() {}
  }
  return openApi([Items], info);
}

const zodTree = z.object({
  name: z.string(),
  get children() {
    return z.array(zodTree);
  },
});
const valibotTree = v.object({ name: v.string(), children: v.array(v.lazy(() => valibotTree)) });
const arkTree = scope({ tree: { name: "string", children: "tree[]" } }).export().tree;

const libraries = {
  zod: {
    request: z.object({
      params: z.object({ id: z.string().transform(Number) }),
      query: z.object({ page: z.string().default("1"), text: z.string().trim() }),
      headers: z.object({ "x-tenant": z.string() }),
      body: zodTree,
      user: z.custom(() => true),
    }),
    result: z.object({ at: z.date(), tree: zodTree }),
    tree: zodTree,
    wrong: z.object({ size: z.bigint().optional() }),
  },
  arktype: {
    request: type({
      params: { id: "string.integer.parse" },
      query: { "page?": "string", text: "string" },
      headers: { "x-tenant": "string" },
      body: arkTree,
    }),
    result: type({ at: "Date", tree: arkTree }),
    tree: arkTree,
    wrong: type({ size: "bigint" }),
  },
  valibot: {
    request: toStandardJsonSchema(
      v.object({
        params: v.object({ id: v.pipe(v.string(), v.transform(Number)) }),
        query: v.object({ page: v.optional(v.string(), "1"), text: v.pipe(v.string(), v.trim()) }),
        headers: v.object({ "x-tenant": v.string() }),
        body: valibotTree,
      }),
    ),
    result: toStandardJsonSchema(v.object({ at: v.date(), tree: valibotTree })),
    tree: toStandardJsonSchema(valibotTree),
    wrong: toStandardJsonSchema(v.object({ size: v.bigint() })),
  },
};

describe.each(Object.entries(libraries))("with %s", (_, { request, result, tree, wrong }) => {
  const good = { name: "a", children: [{ name: "b", children: [] }] };
  const bad = { name: "a", children: [{ name: 1, children: [] }] };

  test("a request is described by its input, and a result by its output", async () => {
    const document = await expectValid(documentOf({ args: [request], returns: result }));
    const { parameters, requestBody, responses } = document.paths["/items/{id}"].post;
    expect(
      parameters
        .map((each) => `${each.in} ${each.name} ${each.required} ${each.schema.type}`)
        .sort(),
    ).toEqual([
      "header x-tenant true string",
      "path id true string",
      "query page false string",
      "query text true string",
    ]);
    const fitsBody = validatorFor(document, requestBody.content["application/json"].schema);
    const fitsResult = validatorFor(document, responses[200].content["application/json"].schema);
    const at = new Date(0).toJSON();
    expect([fitsBody(good), fitsBody(bad), requestBody.required]).toEqual([true, false, true]);
    expect(
      [
        { at, tree: good },
        { at: "today", tree: good },
        { at, tree: bad },
      ].map((each) => fitsResult(each)),
    ).toEqual([true, false, false]);
  });

  test("a result that refers to itself goes to the components", async () => {
    const document = await expectValid(documentOf({ returns: tree }));
    const fits = validatorFor(
      document,
      document.paths["/items/{id}"].post.responses[200].content["application/json"].schema,
    );
    expect([fits(good), fits(bad), Object.keys(document.components.schemas).length]).toEqual([
      true,
      false,
      2,
    ]);
  });

  test("a schema that cannot be converted names the route and the way out", () => {
    expect(() => documentOf({ returns: wrong })).toThrow(
      /result schema of POST \/items\/:id \(Items.save\).*Give that part a type/s,
    );
  });
});

test("a schema is never left empty in silence", () => {
  expect(() => documentOf({ returns: v.string() })).toThrow("toStandardJsonSchema");
  for (const returns of [
    z.string().transform(Number),
    z.object({ a: z.array(z.string().transform(Number).nullable()) }),
  ]) {
    expect(() => documentOf({ returns })).toThrow("no form for its transform");
  }
  expect(() => documentOf({ args: [z.object({ query: z.custom() })] })).toThrow(
    "no form for its custom",
  );
  expect(
    documentOf({ returns: z.string().transform(Number).pipe(z.number()) }).paths["/items/{id}"].post
      .responses[200].content,
  ).toEqual({ "application/json": { schema: { type: "number" } } });
});

test.each([
  ["/a/:id", ["/a/{id}"]],
  ["/a/:from-:to", ["/a/{from}-{to}"]],
  ["/files/*path", ["/files/{path}"]],
  ["/a{/:id}", ["/a/{id}", "/a"]],
  ["/:file{.:ext}", ["/{file}.{ext}", "/{file}"]],
  ['/a/:"the id"', ["/a/{the id}"]],
  ["/a\\:b", ["/a:b"]],
  ["/a/:id(^(\\d{2})+).png", ["/a/{id}.png"]],
  ["/a/:id?", ["/a/{id}", "/a"]],
  ["/files/*", ["/files/{*}"]],
  ["/a::b", ["/a:b"]],
])("the path %s is %j", async (path, templates) => {
  const { paths } = await expectValid(documentOf({ returns: z.void() }, path));
  expect(Object.keys(paths)).toEqual(templates);
  for (const template of templates) {
    const { parameters = [], responses } = paths[template].post;
    expect(parameters.map(({ name }) => `{${name}}`)).toEqual(template.match(/\{.*?\}/g) ?? []);
    expect(Object.keys(responses)).toEqual(["204", "default"]);
  }
});

test("descriptions, flags and refusals come from the stack, from a class, an instance or perRequest", async () => {
  @controller("/a", { challenge: 'Basic realm="a"' })
  @kit.authorize(() => true, { only: ["guarded"] })
  @kit.doc("All of it.")
  class Api {
    @get("/guarded/:id") @kit.doc("Guarded.") @kit.deprecated guarded() {}
    @post("/guarded/:key", { status: 201 }) @kit.validate({ args: [z.object({})] }) valid() {}
    @get("/limited") @kit.rateLimit({ limit: 1, per: 1 }) @render(() => html``) limited() {}
    @get("/queued")
    @kit.rateLimit({ limit: 1, per: 1, wait: true })
    @kit.timeout(1, { enabled: false })
    async queued() {}
    @get("/fragile") @kit.circuitBreaker @kit.timeout(1) async fragile() {}
  }
  const document = await expectValid(openApi([Api], info));
  const statuses = Object.values(document.paths)
    .flatMap(Object.values)
    .map(({ responses }) => Object.keys(responses).slice(0, -1).join(" "));
  expect(statuses).toEqual(["200 204 401 403", "201 400", "200 429", "200 204", "200 204 503 504"]);
  expect(document).toMatchObject({
    tags: [{ name: "Api", description: "All of it." }],
    paths: {
      "/a/guarded/{id}": {
        get: { description: "Guarded.", deprecated: true, security: [{ basic: [] }] },
        post: { parameters: [{ name: "id" }] },
      },
    },
  });
  for (const given of [new Api(), perRequest(Api, () => new Api())])
    expect(openApi([given], info)).toEqual(document);
});
