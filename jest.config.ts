import { availableParallelism } from "node:os";
import type { Config } from "jest";

const standard = {
  target: "es2022",
  module: "commonjs",
  moduleResolution: "bundler",
  esModuleInterop: true,
  isolatedModules: true,
  allowJs: true,
};
const legacy = { ...standard, experimentalDecorators: true, emitDecoratorMetadata: true };

const project = (displayName: string, tsconfig: object, testMatch: string[]): Config => ({
  displayName,
  testMatch,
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

const not = (globs: string[]): string[] => globs.map((glob) => `!${glob}`);

// x.test.ts is compiled with standard decorators, x.legacy.test.ts with experimentalDecorators,
// and x.both.test.ts each way.
const LEGACY_ONLY = "**/*.legacy.test.ts";
const BOTH = "**/*.both.test.ts";

/** Suites that need a server, start other processes or measure the heap. */
const SLOW = [
  "**/*.(slow|redis|postgres).?(*.)test.ts",
  "**/__tests__/(docs|examples)/**/*.test.ts",
];

/** Where the decorator mode decides which code runs, so that `npm test` needs both modes. */
const MODE_MATTERS = [
  "**/__tests__/(contract|src/core/define|src/introspect|decorators/members|decorators/reflect)/*.both.test.ts",
];

const quick = [
  project("standard", standard, ["**/*.test.ts", ...not([LEGACY_ONLY, ...SLOW])]),
  project("legacy", legacy, [LEGACY_ONLY, ...MODE_MATTERS, ...not(SLOW)]),
];
const slow = [
  project("slow", standard, [...SLOW, ...not([LEGACY_ONLY])]),
  project("slow legacy", legacy, [BOTH, ...not(MODE_MATTERS), "**/*.slow.legacy.test.ts"]),
];
const byScript: Record<string, Config[]> = { test: quick, "test:slow": slow };

const config: Config = {
  // `npx jest <file>` finds a suite of either kind.
  projects: (byScript[process.env.npm_lifecycle_event ?? ""] ?? [...quick, ...slow]) as never,
  testSequencer: "<rootDir>/__tests__/support/sequencer.js",
  collectCoverageFrom: ["src/**/*.ts", "decorators/**/*.ts"],
  // This only ends a test that hangs. The slowest take a quarter of it on a busy machine.
  testTimeout: 120_000,
  // On two cores jest would use one worker. Three keep both busy, since many suites wait for a server.
  maxWorkers: Math.max(3, availableParallelism() - 1),
  // A worker keeps much of what earlier suites loaded, and that slows the tests that collect garbage.
  workerIdleMemoryLimit: "400MB",
};

export default config;
