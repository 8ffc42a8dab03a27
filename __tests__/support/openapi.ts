import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import Ajv from "ajv/dist/2020";
import addFormats from "ajv-formats";
import { root, withTsx } from "./process.js";

/** Gives a function that returns a real OpenAPI validator's verdict on a document. */
export function useValidator() {
  let child, verdicts;
  beforeAll(() => {
    child = spawn(process.execPath, withTsx("__tests__/support/openapi-validator.ts"), {
      cwd: root,
      stdio: ["pipe", "pipe", "inherit"],
    });
    verdicts = createInterface(child.stdout)[Symbol.asyncIterator]();
  });
  afterAll(() => void child.kill());
  return async (document) => {
    child.stdin.write(`${JSON.stringify(document)}\n`);
    return JSON.parse((await verdicts.next()).value);
  };
}

export const VALID = { valid: true, version: "3.1" };

/** Whether a value, once sent as JSON, fits one of a document's schemas. */
export function fits({ components }, schema, value) {
  const ajv = addFormats(new Ajv({ strict: false }));
  return ajv.validate({ ...schema, components }, JSON.parse(JSON.stringify(value)));
}
