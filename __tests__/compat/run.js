// Builds the fixture against the packed tarball with every compiler, and runs it on every runtime.
import assert from "node:assert/strict";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inChromium } from "./browser.js";
import { compilers } from "./compilers.js";
import { checkHosts } from "./hosts.js";
import { checkEventSource } from "./events.js";
import { checkTestRunners } from "./test-runners.js";
import { checkNest } from "./nest.js";
import { checkScanners } from "./nest-scanners.js";
import { nodeOf } from "./node-versions.js";
import { checkOldProtocol } from "./old-protocol.js";
import { checkSwaggerUi } from "./swagger.js";
import { here, recipe, root, run } from "./tools.js";
import { checkVitePlugin } from "./vite.js";

const runtimes = {
  [`Node ${parseInt(process.versions.node)}`]: [process.execPath],
  "Node 22": [await nodeOf(22)],
  "Node 24": [await nodeOf(24)],
  Bun: [here("node_modules/.bin/bun"), "--no-install"],
  Deno: [here("node_modules/deno/deno"), "run", "--allow-read", "--allow-env", "--sloppy-imports"],
};

// Bugs of the compilers themselves, which docs/setup.md names. Each must fail exactly here.
const SELF = "a singleton's reference to itself";
const PRIVATE = "a singleton's static #private";
const pinned = { esbuild: [SELF, PRIVATE], Vite: [SELF, PRIVATE], Bun: [PRIVATE] };

const CHECKS = { standard: 20, legacy: 15, browser: 18 };

const totals = { passed: 0, failed: 0 };
async function test(title, body) {
  try {
    await body();
    totals.passed++;
    console.log(`ok    ${title}`);
  } catch (error) {
    totals.failed++;
    console.log(`FAIL  ${title}\n${error.message}`);
  }
}

function expectReport(line, compiler, checks) {
  const { ran, failed } = JSON.parse(line);
  assert.deepEqual([ran, Object.keys(failed)], [checks, pinned[compiler] ?? []], line);
}

const project = mkdtempSync(join(tmpdir(), "wrapkit-compat-"));
await run(root, "npm", "pack", "--pack-destination", project);
const [tarball] = readdirSync(project);
writeFileSync(join(project, "package.json"), '{ "type": "module" }');
await run(project, "npm", "install", "--prefer-offline", `./${tarball}`, "@opentelemetry/api@1");
cpSync(here("fixture"), join(project, "src"), { recursive: true });

for (const [compiler, compile] of Object.entries(compilers)) {
  const out = join(project, "out", compiler.replaceAll(" ", "-"));
  const isLegacy = compiler.endsWith("legacy");
  await test(`${compiler} compiles`, () => compile(project, out));
  for (const [runtime, command] of Object.entries(runtimes)) {
    await test(`${compiler} on ${runtime}`, async () => {
      const line = await run(
        project,
        ...command,
        join(out, isLegacy ? "main-legacy.js" : "main.js"),
      );
      expectReport(line, compiler, isLegacy ? CHECKS.legacy : CHECKS.standard);
    });
  }
  if (isLegacy) continue;
  await test(`${compiler} in Chromium`, async () =>
    expectReport(
      await inChromium(join(out, "browser.js"), join(project, "profile")),
      compiler,
      CHECKS.browser,
    ));
}

for (const runtime of ["Bun", "Deno"]) {
  await test(`${runtime} compiles and runs it`, async () =>
    expectReport(
      await run(project, ...runtimes[runtime], "src/main.ts"),
      runtime,
      CHECKS.standard,
    ));
}

await test("Deno cannot compile a decorated #private method that has parameters", async () => {
  writeFileSync(join(project, "private.ts"), "class A { @((fn: unknown) => fn) #b(c: number) {} }");
  await assert.rejects(
    run(project, ...runtimes.Deno, "private.ts"),
    /Getter must not have any formal parameters/,
  );
});

await test("Node's type stripping does not take decorators", async () => {
  writeFileSync(
    join(project, "stripped.ts"),
    'import { retry } from "wrapkit";\nclass A { @retry b(): void {} }',
  );
  await assert.rejects(
    run(project, ...runtimes["Node 24"], "stripped.ts"),
    /SyntaxError: Invalid or unexpected token/,
  );
});

for (const name of ["vite", "vitest", "esbuild", "@esbuild"])
  symlinkSync(here(`node_modules/${name}`), join(project, "node_modules", name));
writeFileSync(
  join(project, "fixture.test.ts"),
  'import { test } from "vitest";\ntest("fixture", () => import("./src/main.js"));',
);
writeFileSync(join(project, "index.html"), '<script type="module" src="/src/browser.ts"></script>');
const vitest = () =>
  run(
    project,
    process.execPath,
    here("node_modules/vitest/vitest.mjs"),
    "run",
    "--reporter=verbose",
  );

await test("vitest fails without the plugin", () =>
  assert.rejects(vitest(), /SyntaxError: Invalid or unexpected token/));
writeFileSync(join(project, "vite.config.js"), recipe("Vite and vitest"));
await test("vitest with the plugin", async () =>
  expectReport(/^\{"ran.*/m.exec(await vitest())[0], "Vite", CHECKS.standard));
await test("Vite with the plugin, in Chromium", async () => {
  await run(
    project,
    process.execPath,
    here("node_modules/vite/bin/vite.js"),
    "build",
    "--minify=false",
  );
  const assets = join(project, "dist/assets");
  expectReport(
    await inChromium(join(assets, readdirSync(assets)[0]), join(project, "profile")),
    "Vite",
    CHECKS.browser,
  );
});

await test("the plugin leaves a project under experimentalDecorators its type metadata", async () => {
  const legacy = join(project, "legacy");
  mkdirSync(legacy);
  const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true };
  writeFileSync(join(legacy, "base.json"), JSON.stringify({ compilerOptions }));
  writeFileSync(join(legacy, "tsconfig.json"), '{ "extends": "./base.json" }');
  writeFileSync(join(legacy, "vite.config.js"), recipe("Vite and vitest"));
  writeFileSync(
    join(legacy, "injection.test.ts"),
    `import { expect, test } from "vitest";
    import { counted } from "wrapkit";
    const seen = {};
    Reflect.metadata = (key, value) => () => void (seen[key] = value);
    class Database {}
    @counted class Users { constructor(readonly database: Database) {} }
    test("injection", () => expect(seen["design:paramtypes"]).toEqual([Database]));`,
  );
  await run(legacy, process.execPath, here("node_modules/vitest/vitest.mjs"), "run");
});

await checkVitePlugin(project, test);
await checkOldProtocol(project, test);
await checkHosts(project, runtimes, test);
await checkEventSource(project, test);
await checkTestRunners(project, runtimes, test);

await checkNest(project, runtimes["Node 24"], test);
await checkScanners(project, runtimes["Node 24"], test);
await test("Swagger UI lists the example's routes and calls one, in Chromium", () =>
  checkSwaggerUi());

rmSync(project, { recursive: true, maxRetries: 3 });
console.log(`compat: ${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed > 0 ? 1 : 0;
