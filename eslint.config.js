import { readdirSync } from "node:fs";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

const forbid = (files, patterns, ignores = []) => ({
  files,
  ignores,
  rules: { "no-restricted-imports": ["error", { patterns }] },
});
const noPackages = {
  regex: "^[^.]",
  message: "The main entry has no dependency and no node: module.",
};

/** The layers of src/core/, lowest first. Each imports only those before it. */
const layers = ["base", "work", "define", "call", "log"];
const subjects = ["src", "decorators"]
  .flatMap((folder) => readdirSync(folder))
  .filter(
    (name, index, all) =>
      !["core", "shared", "stores"].includes(name) && all.indexOf(name) === index,
  );
/** These are entries of their own, so their packages stay out of the main entry. */
const mayUsePackages = ["cache", "db", "locks", "http", "otel", "vite"];

const layerRules = layers.map((layer, index) =>
  forbid(
    [`src/core/${layer}/**`],
    [
      noPackages,
      {
        regex: `^\\.\\./(?!(${layers.slice(0, index).join("|")})/)`,
        message: `The layers of src/core/ import downward: ${layers.toReversed().join(", ")}.`,
      },
    ],
  ),
);

const subjectRules = subjects.flatMap((subject) => {
  const packages = mayUsePackages.includes(subject) ? [] : [noPackages];
  // @partialMethod shapes a class, and is made from the same parts as partial().
  const machinery = subject === "members" ? "members|functional" : subject;
  return [
    forbid(
      [`src/${subject}/**`],
      [
        ...packages,
        {
          regex: "^\\.\\./(?!(core|shared|stores)/)",
          message: "A subject imports only src/stores/, src/shared/ and src/core/.",
        },
      ],
    ),
    forbid(
      [`decorators/${subject}/**`],
      [
        ...packages,
        {
          regex: `^\\.(?!\\./authoring/index|\\./\\.\\./src/(core|shared|stores|${machinery})/)`,
          message: `A decorator imports wrapkit/authoring, src/${subject}/, src/stores/, src/shared/ and src/core/.`,
        },
      ],
      ["**/index.ts"],
    ),
  ];
});

export default defineConfig(
  { ignores: ["dist", "coverage", "bench/build", "**/node_modules"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      "no-eval": "error",
      "no-new-func": "error",
      "no-undef": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["index.ts", "src/**", "decorators/**"],
    rules: {
      "no-duplicate-imports": "error",
      "no-restricted-globals": ["error", "Proxy"],
      "@typescript-eslint/consistent-type-imports": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  layerRules,
  forbid(
    ["src/stores/**"],
    [
      {
        regex: "^\\.\\./(?!(core|shared)/)",
        message: "src/stores/ imports only src/shared/ and src/core/.",
      },
    ],
  ),
  forbid(
    ["src/shared/**"],
    [noPackages, { regex: "^\\.\\./(?!core/)", message: "src/shared/ imports only src/core/." }],
  ),
  subjectRules,
  forbid(
    ["decorators/hooks/**", "decorators/observe/counted.ts"],
    [
      {
        regex: "^(?!\\.\\./authoring/index)",
        message: "Use wrapkit/authoring alone, as a user would.",
      },
    ],
  ),
  // skipBackoff is about one decorator, so it has to name it.
  { files: ["decorators/testing/skip-backoff.ts"], rules: { "no-restricted-imports": "off" } },
  forbid(
    ["examples/**"],
    [{ regex: "\\.\\./(src|decorators|index)", message: 'Import "wrapkit".' }],
  ),
  {
    // A test declares members and parameters for their types or their decorators alone.
    files: ["__tests__/**"],
    rules: {
      "@typescript-eslint/no-unused-vars": "off",
      "no-unused-private-class-members": "off",
    },
  },
);
