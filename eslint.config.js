import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

const forbid = (files, patterns, ignores = []) => ({
  files,
  ignores,
  rules: { "no-restricted-imports": ["error", { patterns }] },
});
const noDecorators = { regex: "decorators/", message: "src/ never imports from decorators/." };
const towardCore = (folders) => ({
  regex: `/(${folders})/`,
  message: "Inside src/, imports run toward core/.",
});
const noPackages = {
  regex: "^[^.]",
  message: "The main entry has no dependency and no node: module.",
};
const noSiblings = {
  regex: "^\\.(?!\\./\\.\\./src/)",
  message: "No decorator imports another: move what they share to src/.",
};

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
      "no-restricted-globals": ["error", "Proxy"],
      "@typescript-eslint/consistent-type-imports": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  forbid(["src/core/**"], [noDecorators, noPackages, towardCore("functional|engines|adapters")]),
  forbid(["src/functional/**"], [noDecorators, noPackages, towardCore("engines|adapters")]),
  forbid(["src/engines/**"], [noDecorators, noPackages, towardCore("functional|adapters")]),
  forbid(["src/adapters/**"], [noDecorators]),
  forbid(["src/adapters/*.ts"], [noDecorators, noPackages]),
  forbid(["decorators/**"], [noSiblings, noPackages], ["**/index.ts"]),
  forbid(["decorators/otel/**"], [noSiblings], ["**/index.ts"]),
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
