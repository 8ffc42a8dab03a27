// The validator is ESM that jest cannot load, so it runs in a process of its own. It reads one
// document a line, and prints one verdict a line.
import { createInterface } from "node:readline";
import { Validator } from "@seriousme/openapi-schema-validator";

const validator = new Validator();
for await (const line of createInterface(process.stdin)) {
  const result = await validator.validate(JSON.parse(line));
  console.log(JSON.stringify({ ...result, version: validator.version }));
}
