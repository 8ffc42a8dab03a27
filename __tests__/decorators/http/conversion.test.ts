import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { authorize, validate } from "wrapkit";
import { get, openApi, post } from "wrapkit/http";
import { frameworks, useHarness } from "./harness.js";

const valibot = v.object({
  params: v.object({ id: v.number() }),
  query: v.object({
    tag: v.array(v.string()),
    n: v.array(v.number()),
    on: v.boolean(),
    text: v.string(),
  }),
  headers: v.object({ "x-counts": v.array(v.number()) }),
});
const libraries = {
  zod: z.object({
    params: z.object({ id: z.int() }),
    query: z.object({
      tag: z.array(z.string()),
      n: z.array(z.number()),
      on: z.boolean(),
      text: z.string(),
    }),
    headers: z.object({ "x-counts": z.array(z.number()) }),
  }),
  arktype: type({
    params: { id: "number" },
    query: { tag: "string[]", n: "number[]", on: "boolean", text: "string" },
    headers: { "+": "delete", "x-counts": "number[]" },
  }),
  "valibot with a JSON Schema": toStandardJsonSchema(valibot),
  "valibot without": valibot,
};

describe.each(frameworks)("on %s", (framework) => {
  const { serve } = useHarness(framework);
  async function echoing(schema, guard = () => true) {
    class Api {
      @get("/:id")
      @post("/")
      @authorize(guard)
      @validate({ args: [schema] })
      echo({ params, query, headers, body }) {
        return { params, query, headers, body };
      }
    }
    return (await serve([new Api()])).call;
  }

  test.each(Object.entries(libraries))(
    "text becomes what a schema of %s takes, and a guard above sees text",
    async (_, schema) => {
      const call = await echoing(schema, ({ params }) => params.id === "7");
      const { body } = await call("GET /7?tag=1&n=2&on=false&text=true", {
        headers: { "x-counts": "1, 2" },
      });
      expect(body).toEqual({
        params: { id: 7 },
        query: { tag: ["1"], n: [2], on: false, text: "true" },
        headers: { "x-counts": [1, 2] },
      });
    },
  );

  test("a schema that takes text gets it, though its metadata names the type that it gives", async () => {
    const id = v.pipe(v.string(), v.metadata({ type: "integer" }), v.transform(Number));
    const call = await echoing(toStandardJsonSchema(v.object({ params: v.object({ id }) })));
    expect((await call("GET /7")).body.params).toEqual({ id: 7 });
  });

  test("text that a schema asks for, also in a union, leaves the other values converted", async () => {
    const flag = z
      .enum(["true", "false"])
      .transform((text) => text === "true")
      .meta({ type: "boolean" });
    const either = z.union([flag, z.literal("all")]);
    const query = z.object({ flag, either, erase: z.coerce.boolean(), page: z.number() });
    const call = await echoing(z.object({ query }));
    const { body } = await call("GET /7?flag=true&either=false&erase=false&page=5");
    expect(body.query).toEqual({ flag: true, either: false, erase: false, page: 5 });
  });

  const REFUSED = "refused";
  test("each value is judged by itself", async () => {
    const cases = [
      [
        z.number(),
        {
          "-1.5e2": -150,
          "007": REFUSED,
          "": REFUSED,
          "0x1": REFUSED,
          "1e999": REFUSED,
          "%201": REFUSED,
        },
      ],
      [z.boolean().nullable().optional(), { true: true, 1: REFUSED, TRUE: REFUSED }],
      [z.union([z.string(), z.number()]), { 5: "5" }],
      [z.union([z.literal("all"), z.uuid(), z.number()]), { 5: 5, all: "all" }],
      [z.union([z.string(), z.array(z.string())]), { a: "a" }],
      [z.literal([1, true]), { 1: 1, true: true }],
      [z.tuple([z.string(), z.number()]), { "1&v=2": ["1", 2] }],
      [
        z.array(z.union([z.boolean(), z.number()])).meta({ id: "Flags" }),
        { "1&v=true": [1, true], "1,2": REFUSED },
      ],
      [z.number(), { "9007199254740993": REFUSED, "1.0": 1 }],
      [z.union([z.url(), z.int()]), { 5: 5 }],
      [z.union([z.string().regex(/^abc$/i), z.array(z.string())]), { ABC: "ABC" }],
      [z.union([z.literal("all"), z.array(z.string())]), { a: ["a"] }],
      [z.coerce.boolean().pipe(z.literal(true)), { false: REFUSED }],
      [
        z
          .enum(["true", "false"])
          .transform((text) => text === "true")
          .meta({ type: "boolean" }),
        { true: true, 1: REFUSED },
      ],
      [z.union([z.string().meta({ format: "zip" }), z.number()]), { 12345: "12345" }],
      [z.unknown(), { 5: "5" }],
      [z.coerce.boolean(), { false: false }],
      [z.coerce.bigint().transform(String), { "9007199254740993": "9007199254740993" }],
      [
        z.preprocess((text) => text.split(","), z.array(z.string())).optional(),
        { "a,b": ["a", "b"] },
      ],
      [z.preprocess((text) => text === "true", z.boolean()), { true: true }],
      [z.string().transform(Number).meta({ type: "integer" }).catch(1), { 5: 5 }],
    ];
    for (const [schema, expected] of cases) {
      const call = await echoing(z.object({ query: z.object({ v: schema }) }));
      const got = {};
      for (const text of Object.keys(expected))
        got[text] = (await call(`GET /7?v=${text}`)).body.query?.v ?? REFUSED;
      expect(got).toEqual(expected);
    }
  });

  test("an id in a path has one spelling, and a schema runs once", async () => {
    const check = jest.fn((id) => id !== 2);
    const call = await echoing(
      z.object({ params: z.object({ id: z.int().refine(check) }) }),
      ({ params }) => params.id !== "1",
    );
    const statuses = [];
    for (const id of ["1", "1.0", "1e0", "2", "3"])
      statuses.push((await call(`GET /${id}`, { user: "u" })).status);
    expect([statuses, check.mock.calls]).toEqual([
      [403, 400, 400, 400, 200],
      [[2], [3]],
    ]);
  });

  test("an object in a query is read as the document spells it", async () => {
    const schema = z.object({
      query: z.strictObject({ near: z.object({ x: z.number(), y: z.number() }) }),
    });
    expect((await (await echoing(schema))("GET /7?near[x]=1&near[y]=2")).body.query).toEqual({
      near: { x: 1, y: 2 },
    });
    class Api {
      @get("/") @validate({ args: [schema] }) find() {}
    }
    expect(openApi([Api], { title: "t", version: "1" }).paths["/"].get.parameters).toMatchObject([
      { style: "deepObject", explode: true },
    ]);
  });

  test("the choice of a union decides, and a record's values and a header's case count", async () => {
    const query = z.discriminatedUnion("by", [
      z.object({ by: z.literal("name"), is: z.string() }),
      z.object({ by: z.literal("age"), is: z.number() }),
    ]);
    const call = await echoing(
      z.object({
        query,
        params: z.record(z.string(), z.number()),
        headers: z.object({ "X-On": z.boolean() }),
      }),
    );
    const ask = async (by) =>
      (await call(`GET /7?by=${by}&is=5`, { headers: { "x-on": "true" } })).body;
    expect(await ask("name")).toEqual({
      params: { id: 7 },
      query: { by: "name", is: "5" },
      headers: { "X-On": true },
    });
    expect((await ask("age")).query.is).toBe(5);
  });

  test("an issue is of the converted value, and a JSON body is not converted", async () => {
    const call = await echoing(
      z.object({
        query: z.object({ n: z.number().min(3).optional() }),
        body: z.object({ n: z.number() }).optional(),
      }),
    );
    expect((await call("GET /7?n=2")).body.issues).toEqual([
      { path: ["query", "n"], message: expect.stringContaining(">=3") },
    ]);
    expect((await call("POST /", { json: { n: "5" } })).status).toBe(400);
  });
});
