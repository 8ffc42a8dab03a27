import type { Config } from "jest";

const compilerOptions = {
  target: "es2022",
  module: "commonjs",
  moduleResolution: "bundler",
  esModuleInterop: true,
  isolatedModules: true,
  allowJs: true,
};
const legacy = { experimentalDecorators: true, emitDecoratorMetadata: true };

const project = (displayName: string, testMatch: string[], tsconfig: object): Config => ({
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
  restoreMocks: true,
});

// x.test.ts is compiled with standard decorators, x.legacy.test.ts with experimentalDecorators,
// and x.both.test.ts each way.
const config: Config = {
  projects: [
    project("standard", ["**/*.test.ts", "!**/*.legacy.test.ts"], compilerOptions),
    project("legacy", ["**/*.(legacy|both).test.ts"], { ...compilerOptions, ...legacy }),
  ],
  collectCoverageFrom: ["src/**/*.ts", "decorators/**/*.ts"],
  testTimeout: 30_000,
};

export default config;
