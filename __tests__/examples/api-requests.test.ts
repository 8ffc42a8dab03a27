// Requests are made from the example API's document alone, as a generated client would make them.
import { once } from "node:events";
import { createServer } from "node:http";
import { createAdaptorServer } from "@hono/node-server";
import Ajv from "ajv/dist/2020";
import addFormats from "ajv-formats";
import fc from "fast-check";
import Fastify from "fastify";
import { Hono } from "hono";
import createClient from "openapi-fetch";
import { mountFastify, mountHono } from "wrapkit/http";
import { createApp, document, Notes } from "../../examples/support/notes-api.js";
import { NotesController, USERS } from "../../examples/support/notes-api.js";

const ajv = addFormats(new Ajv({ strict: false }));

/** The limit on writes counts by name across all three servers, so each has its own names. */
function userOf(authorization, framework) {
  const user = USERS.get(authorization);
  return user && { ...user, name: `${user.name} on ${framework}` };
}

const validators = new Map();

function fits(schema, value) {
  const { components } = document;
  if (!validators.has(schema)) validators.set(schema, ajv.compile({ ...schema, components }));
  return validators.get(schema)(value);
}

const SERVERS = {
  Express: () => createServer(createApp()),
  async Fastify() {
    const app = Fastify().addHook("onRequest", async (request) => {
      request.user = userOf(request.headers.authorization, "Fastify");
    });
    mountFastify(app, new NotesController(new Notes()));
    return (await app.ready()).server;
  },
  Hono() {
    const app = new Hono().use((context, next) => {
      context.set("user", userOf(context.req.header("authorization"), "Hono"));
      return next();
    });
    mountHono(app, new NotesController(new Notes()));
    return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  },
};

/** An object that has each required field, and any of the others. */
function recordOf(fields) {
  return fc.record(Object.fromEntries(fields.map(({ name, schema }) => [name, valuesOf(schema)])), {
    requiredKeys: fields.filter(({ required }) => required).map(({ name }) => name),
    noNullPrototype: true,
  });
}

/** Text that a server could take for something else: a blank, a number, a boolean or a list. */
const AWKWARD = ["", " ", "\n", "7", "1e3", "true", "null", "a,b", "a&b=c", "+%", "tea"];

function valuesOf(schema) {
  const { type, minimum, exclusiveMinimum, maximum = Number.MAX_SAFE_INTEGER } = schema;
  const { properties, required = [], minLength = 0, maxLength = 20, pattern = "" } = schema;
  switch (type) {
    case "boolean":
      return fc.boolean();
    case "integer": {
      const min = minimum ?? (exclusiveMinimum ?? -maximum) + 1;
      // The least value is the one that is likely to name something that exists.
      return fc.oneof(fc.constant(min), fc.integer({ min, max: maximum }));
    }
    case "string":
      return fc
        .oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: "binary", maxLength }))
        .filter((text) => text.length >= minLength && new RegExp(pattern, "u").test(text));
    case "array":
      return fc.array(valuesOf(schema.items), { maxLength: 3 });
    case "object":
      return recordOf(
        Object.entries(properties).map(([name, field]) => ({
          name,
          schema: field,
          required: required.includes(name),
        })),
      );
    default:
      throw new Error(`No values are made for ${JSON.stringify(schema)}`);
  }
}

const OPERATIONS = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
);

function requestsFor({ parameters = [], requestBody, responses }) {
  const inPart = (part) => recordOf(parameters.filter((parameter) => parameter.in === part));
  const types = Object.keys(responses[200]?.content ?? {});
  return fc.record({
    params: fc.record({ path: inPart("path"), query: inPart("query"), header: inPart("header") }),
    headers: fc.record({
      accept: fc.constantFrom("*/*", ...types),
      // The editor comes most often, since a guard refuses the others before any schema is asked.
      authorization: fc.oneof(
        { arbitrary: fc.constant("Bearer editor"), weight: 3 },
        { arbitrary: fc.constantFrom("Bearer reader", "Bearer stranger"), weight: 1 },
      ),
    }),
    ...(requestBody && { body: valuesOf(requestBody.content["application/json"].schema) }),
  });
}

describe.each(Object.keys(SERVERS))("on %s", (framework) => {
  let server, client;
  beforeAll(async () => {
    server = (await SERVERS[framework]()).listen(0, "127.0.0.1");
    await once(server, "listening");
    client = createClient({ baseUrl: `http://127.0.0.1:${server.address().port}` });
  });
  afterAll(() => server.close().closeAllConnections());

  test.each(OPERATIONS)("$method $path is as its document says", async (operation) => {
    const { method, path, responses } = operation;
    const seen = new Set();
    const property = fc.asyncProperty(requestsFor(operation), async (request) => {
      const { data, error, response } = await client.request(method, path, {
        ...request,
        parseAs: "text",
      });
      const { status, headers } = response;
      seen.add(status);
      expect({ status, error }).not.toMatchObject({ status: 400 });
      expect(Object.keys(responses)).toContain(String(status));

      const { content } = responses[status];
      if (!content) return void expect(data).toBeFalsy();
      const type = headers.get("content-type").split(";")[0];
      expect(Object.keys(content)).toContain(type);
      // openapi-fetch parses the body of an error whatever `parseAs` says.
      const body = error ?? (type.endsWith("json") ? JSON.parse(data) : data);
      expect([body, fits(content[type].schema, body)]).toEqual([body, true]);
    });
    await fc.assert(property, { seed: 20_240_607, numRuns: 40 });
    expect(Math.min(...seen)).toBeLessThan(300);
  });
});
