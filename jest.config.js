import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { findPostgres } from "./__tests__/support/find-postgres.js";

const compilerOptions = {
  target: "es2022",
  module: "commonjs",
  moduleResolution: "bundler",
  esModuleInterop: true,
  isolatedModules: true,
  allowJs: true,
};
const legacy = { experimentalDecorators: true, emitDecoratorMetadata: true };

// A suite that needs a server has it in its name, as x.redis.test.ts does.
const installed = {
  redis: spawnSync("redis-server", ["--version"]).status === 0,
  postgres: findPostgres() !== undefined,
};
const missing = Object.entries(installed).flatMap(([server, isThere]) => (isThere ? [] : [server]));
for (const server of missing) {
  const suites = readdirSync("__tests__", { recursive: true, encoding: "utf8" }).filter(
    (path) => path.includes(`.${server}.`) && path.endsWith(".test.ts"),
  );
  const message = `No ${server} server is installed, so these suites are left out:\n  ${suites.join("\n  ")}\n`;
  if (process.env.CI === "true") throw new Error(`${message}With CI=true that is a failure.`);
  // Said last, where it is read.
  process.once("exit", () => console.warn(`\n${message}`));
}

const project = (displayName, testMatch, tsconfig) => ({
  displayName,
  testMatch,
  testPathIgnorePatterns: missing.map((server) => `\\.${server}\\.[^/]*$`),
  roots: ["<rootDir>/__tests__", "<rootDir>/src", "<rootDir>/decorators"],
  transform: { "\\.[tj]s$": ["ts-jest", { tsconfig }] },
  // arktype ships as ESM alone.
  transformIgnorePatterns: ["/node_modules/(?!@ark/|arktype/|arkregex/)"],
  moduleNameMapper: {
    "^wrapkit$": "<rootDir>/index.ts",
    "^wrapkit/(.*)$": "<rootDir>/decorators/$1/index.ts",
    "^(\\.{1,2}/.*)\\.js$": "$1",
  },
  modulePathIgnorePatterns: ["/compat/", "/__tests__/clients/"],
  restoreMocks: true,
});

// x.test.ts is compiled with standard decorators, x.legacy.test.ts with experimentalDecorators,
// and x.both.test.ts each way.
const usual = [
  project("standard", ["**/*.test.ts", "!**/*.(legacy|slow).test.ts"], compilerOptions),
  project("legacy", ["**/*.(legacy|both).test.ts"], { ...compilerOptions, ...legacy }),
];
const slow = [project("slow", ["**/*.slow.test.ts"], compilerOptions)];

export default {
  projects: process.env.npm_lifecycle_event === "test:slow" ? slow : usual,
  testSequencer: "<rootDir>/__tests__/support/sequencer.js",
  collectCoverageFrom: ["src/**/*.ts", "decorators/**/*.ts"],
  // This only ends a test that hangs. The slowest take a quarter of it on a busy machine.
  testTimeout: 120_000,
  // On two cores jest would use one worker. Three keep both busy, since many suites wait for a server.
  maxWorkers: Math.max(3, availableParallelism() - 1),
  // A worker keeps much of what earlier suites loaded, and that slows the tests that collect garbage.
  workerIdleMemoryLimit: "400MB",
};
