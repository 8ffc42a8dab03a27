// Runs the manual's Nest filter on Nest 12, which ships as ESM alone, on both of its platforms.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { here, root, run } from "./tools.js";

const MAIN = `
import { Controller, Get, Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import { authorize, rateLimit } from "wrapkit";
import { Users, useWrapkitStatuses } from "./filter.js";

@Controller()
class Api {
  constructor(readonly users: Users) {}
  @Get("limited") @rateLimit({ limit: 1, per: "1h" }) async limited() { return this.users.find("1"); }
  @authorize(() => false) @Get("guarded") guarded() {}
}
@Module({ controllers: [Api], providers: [Users] })
class App {}

const app = await (process.argv[2] === "Fastify"
  ? NestFactory.create(App, new FastifyAdapter(), { logger: false })
  : NestFactory.create(App, { logger: false }));
useWrapkitStatuses(app);
await app.listen(0, "127.0.0.1");
const seen = [];
for (const path of ["limited", "limited", "guarded"]) {
  const response = await fetch(\`\${await app.getUrl()}/\${path}\`);
  const { headers, status } = response;
  const problem = status >= 400 && [headers.get("content-type")!.split(";")[0], ((await response.json()) as { status: number }).status];
  seen.push([status, problem, headers.has("retry-after"), headers.get("www-authenticate")]);
}
console.log(JSON.stringify(seen));
process.exit();`;

export async function checkNest(project, node, test) {
  const folder = join(project, "nest");
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(here("node_modules/@nestjs"), join(folder, "node_modules/@nestjs"));
  const page = readFileSync(join(root, "docs/controllers.md"), "utf8");
  writeFileSync(join(folder, "filter.ts"), /```ts legacy\n([^]*?)```/.exec(page)[1]);
  writeFileSync(join(folder, "main.ts"), MAIN);
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    strict: true,
    skipLibCheck: true,
    typeRoots: [join(root, "node_modules/@types")],
    types: ["node"],
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  await test("Nest 12 compiles", () =>
    run(folder, process.execPath, join(root, "node_modules/typescript/bin/tsc")));
  for (const platform of ["Express", "Fastify"]) {
    await test(`Nest 12 on ${platform}`, async () =>
      assert.deepEqual(JSON.parse(await run(folder, ...node, "main.js", platform)), [
        [200, false, false, null],
        [429, ["application/problem+json", 429], true, null],
        [401, ["application/problem+json", 401], false, "Bearer"],
      ]));
  }
}
