import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { run } from "./process.js";

// The validator ships as ESM alone, so it runs in a process of its own.
const VALIDATE = `
  import { Validator } from "@seriousme/openapi-schema-validator";
  const validator = new Validator();
  const result = await validator.validate(JSON.parse(process.argv[1]));
  if (result.valid) validator.resolveRefs();
  console.log(JSON.stringify({ ...result, version: validator.version }));`;

/** Gives a document back if a real OpenAPI 3.1 validator accepts it. */
export async function expectValid(document) {
  const { stdout, stderr } = await run(process.execPath, [
    "--input-type=module",
    "--eval",
    VALIDATE,
    JSON.stringify(document),
  ]);
  expect(stderr || JSON.parse(stdout)).toEqual({ valid: true, version: "3.1" });
  return document;
}

/** The function that tells whether a value fits one of a document's schemas. */
export function validatorFor({ components }, schema) {
  return addFormats(new Ajv2020({ strict: false })).compile({ ...schema, components });
}
