import express from "express";
import Fastify from "fastify";
import { z } from "zod";
import { authorize, circuitBreaker, concurrency, deprecated, doc } from "wrapkit";
import { rateLimit, stack, timeout, validate } from "wrapkit";
import { controller, del, get, html, mountExpress, mountFastify } from "wrapkit/http";
import { openApi, perRequest, post, render } from "wrapkit/http";
import { useValidator, VALID } from "../../support/openapi.js";

const verdictOn = useValidator();
const info = { title: "Test", version: "1" };
const mounts = {
  Express: (api) => mountExpress(express(), api),
  Fastify: (api) => mountFastify(Fastify(), api),
};

test.each([
  ["Express", "/a/:from-:to.:format", ["/a/{from}-{to}.{format}"]],
  ["Express", "/a{/:id}", ["/a/{id}", "/a"]],
  ["Express", "/a{/:b{/:c}}", ["/a/{b}/{c}", "/a", "/a/{b}"]],
  ["Express", "/:file{.:ext}", ["/{file}.{ext}", "/{file}"]],
  ["Express", "/{*rest}", ["/{rest}", "/"]],
  ["Express", '/:"user-id"', ["/{user-id}"]],
  ["Express", "/a/:id\\:undo", ["/a/{id}:undo"]],
  ["Fastify", "/a/:lat-:lng", ["/a/{lat}-{lng}"]],
  ["Fastify", "/a/:id?", ["/a/{id}", "/a"]],
  ["Fastify", "/:id?", ["/{id}", "/"]],
  ["Fastify", "/a/:hour(^\\d{2})h:minute(^(?:00|30))m", ["/a/{hour}h{minute}m"]],
  ["Fastify", "/a/:file(^\\d+).png", ["/a/{file}.png"]],
  ["Fastify", "/a/:id(^\\d+)?", ["/a/{id}", "/a"]],
  ["Fastify", "/a/*", ["/a/{*}"]],
  ["Fastify", "/a::undo", ["/a:undo"]],
])("%s's path %s is %j", async (framework, path, expected) => {
  class Api {
    @get(path) show() {}
  }
  mounts[framework](new Api());
  const document = openApi([Api], info);
  expect(await verdictOn(document)).toEqual(VALID);
  expect(Object.keys(document.paths)).toEqual(expected);
  const operations = Object.values(document.paths).map((item) => item.get);
  expect(
    operations.map(({ parameters = [] }) => parameters.map(({ name }) => `{${name}}`)),
  ).toEqual(expected.map((template) => template.match(/\{.*?\}/g) ?? []));
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(expected.length);
});

test("paths that differ only in their parameters' names are one path", () => {
  class Api {
    @get("/:id") show() {}
    @del("/:key")
    @validate({ args: [z.object({ params: z.object({ key: z.coerce.number() }) })] })
    remove() {}
  }
  const { paths } = openApi([Api], info);
  expect([Object.keys(paths), paths["/{id}"].delete.parameters]).toEqual([
    ["/{id}"],
    [{ name: "id", in: "path", required: true, schema: { type: "number" } }],
  ]);
});

test.each([
  ["@validate's args", validate({ args: [z.object({})] }), [400]],
  ["@authorize", authorize(() => true), [401, 403]],
  ["@rateLimit", rateLimit({ limit: 1, per: 1 }), [429]],
  ["a @rateLimit that waits", rateLimit({ limit: 1, per: 1, wait: true }), []],
  ["a @rateLimit with a queue", rateLimit({ limit: 1, per: 1, wait: true, queue: 1 }), [503]],
  ["@circuitBreaker", circuitBreaker, [503]],
  ["@concurrency", concurrency(1, { queue: 0 }), [503]],
  ["@timeout", timeout(1), [504]],
  ["a @timeout that is off", timeout(1, { enabled: false }), []],
  ["a stack", stack(timeout(1), circuitBreaker), [503, 504]],
])("the refusals of %s are problem responses", async (_name, decorator, statuses) => {
  class Api {
    @post("/", { status: 202 }) @decorator async run() {}
  }
  const document = openApi([Api], info);
  expect(await verdictOn(document)).toEqual(VALID);
  const content = {
    "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } },
  };
  const problem = { description: expect.any(String), content };
  expect(document.paths["/"].post.responses).toEqual({
    202: { description: "Accepted" },
    ...Object.fromEntries([...statuses, "default"].map((status) => [status, problem])),
  });
});

@controller("/users", { challenge: 'Basic realm="a"' })
@doc("People.")
@authorize(() => true, { except: ["login"] })
class Users {
  @get("/:id") @doc("Finds one.") @render(() => html``) show() {}
  @doc("Signs in.") @post("/login") @deprecated login() {}
}

test("descriptions, deprecation, HTML and security come from the decorators", async () => {
  const document = openApi([Users], { ...info, description: "All of it." });
  expect(await verdictOn(document)).toEqual(VALID);
  const [show, login] = [document.paths["/users/{id}"].get, document.paths["/users/login"].post];
  expect(document).toMatchObject({
    info: { ...info, description: "All of it." },
    tags: [{ name: "Users", description: "People." }],
    components: { securitySchemes: { basic: { type: "http", scheme: "basic" } } },
  });
  expect(
    [show, login].map(({ description, deprecated, security }) => [
      description,
      deprecated,
      security,
    ]),
  ).toEqual([
    ["Finds one.", undefined, [{ basic: [] }]],
    ["Signs in.", true, undefined],
  ]);
  expect(Object.keys(show.responses[200].content)).toEqual(["application/json", "text/html"]);
});

test("a subclass's override keeps the description and the guard, and its own route is guarded", () => {
  class More extends Users {
    show() {}
    @get("/") list() {}
  }
  const { paths } = openApi([More], info);
  expect([paths["/users/{id}"].get, paths["/users"].get]).toMatchObject([
    { description: "Finds one.", responses: { 401: {} } },
    { responses: { 401: {} } },
  ]);
});

test("a class, an instance and perRequest give one document, and no instance is made", () => {
  const create = jest.fn();
  const document = openApi([Users], info);
  expect([openApi([new Users()], info), openApi([perRequest(Users, create)], info)]).toEqual([
    document,
    document,
  ]);
  expect(create).not.toHaveBeenCalled();
});

test.each([
  [Users, info, "an array of classes or instances"],
  [[undefined], info, "an array of classes or instances"],
  [[Date], info, "Date has no routes"],
  [[Users, Users], info, "duplicate route GET /users/{id}"],
  [[Users], { title: "a" }, "title and version are required"],
])("a wrong call is refused: %#", (controllers, given, message) => {
  expect(() => openApi(controllers, given)).toThrow(message);
});
