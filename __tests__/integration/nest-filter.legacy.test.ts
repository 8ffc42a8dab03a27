import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { Controller, Get, Module, NotFoundException } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { ExpressAdapter } from "@nestjs/platform-express";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import ts from "typescript";
import { z } from "zod";
import { authorize, rateLimit, timeout, validate } from "wrapkit";
import { never } from "../support/helpers.js";
import { root } from "../support/process.js";

/** What the Nest block of the docs exports, so that what is tested is what users copy. */
function loadBlock() {
  const page = readFileSync(join(root, "docs/controllers.md"), "utf8");
  const options = { target: "es2022", module: "commonjs", experimentalDecorators: true };
  const code = ts.transpile(/```ts legacy\n([^]*?)```/.exec(page)[1], options);
  const exported = {};
  compileFunction(code, ["exports", "require"])(exported, require);
  return exported;
}

describe.each([ExpressAdapter, FastifyAdapter])("the filter in the docs, on %p", (Adapter) => {
  const logger = { log() {}, warn: jest.fn(), error: jest.fn() };
  let app;

  beforeAll(async () => {
    const spent = rateLimit({ limit: 1, per: "1h" })(() => {});
    spent();
    @Controller()
    class Routes {
      @Get("limited") limited() {
        spent();
      }
      @Get("private") @authorize(() => false) private() {}
      @Get("invalid") @validate({ args: [z.string()] }) invalid() {}
      @Get("slow") @timeout(1) async slow() {
        await never();
      }
      @Get("result") @validate({ returns: z.string() }) result() {}
      @Get("missing") missing() {
        throw new NotFoundException();
      }
      @Get("middleware") middleware() {}
    }
    @Module({ controllers: [Routes] })
    class App {
      configure(consumer) {
        consumer.apply(() => spent()).forRoutes("middleware");
      }
    }
    app = await NestFactory.create(App, new Adapter(), { logger, abortOnError: false });
    app.enableCors();
    loadBlock().useWrapkitStatuses(app);
    await app.listen(0, "127.0.0.1");
  });
  afterAll(() => app.close());

  const problem = { "content-type": "application/problem+json; charset=utf-8" };
  const limited = { ...problem, "retry-after": expect.stringMatching(/^\d+$/) };
  test.each([
    ["limited", 429, { ...limited, "access-control-allow-origin": "*" }, 0],
    ["middleware", 429, limited, 0],
    ["private", 401, { ...problem, "www-authenticate": "Bearer" }, 0],
    ["invalid", 400, problem, 0],
    ["slow", 504, problem, 1],
    ["result", 500, {}, 1],
    ["missing", 404, {}, 0],
  ])("answers /%s with %i", async (path, status, headers, errors) => {
    logger.error.mockClear();
    const response = await fetch(`${await app.getUrl()}/${path}`);
    const body = await response.json();
    expect([response.status, body.status ?? body.statusCode]).toEqual([status, status]);
    expect(Object.fromEntries(response.headers)).toMatchObject(headers);
    expect(JSON.stringify(body)).not.toContain("Routes");
    expect([logger.error.mock.calls.length, logger.warn.mock.calls]).toEqual([errors, []]);
  });
});
