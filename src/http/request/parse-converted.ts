import { outcomeOf, whenReady } from "../../core/base/outcome.js";
import { propertyAt, propertyOf } from "../../core/base/values.js";
import type { RequestValues } from "../../request-reply/request.js";
import { issuesOf, type Parse, type Schema, type SchemaResult } from "../../schemas/schema.js";
import { Converter } from "./conversion.js";
import { toJsonSchema, type JsonSchema } from "../../schemas/json-schema.js";
import { listOf, scalarOf } from "./text-values.js";

type Result = ReturnType<Parse>;

const TEXT_PARTS = ["params", "query", "headers"] as const;
const WITH_FORM = [...TEXT_PARTS, "body"] as const;

/** `null` is for a schema that has no JSON Schema. */
const converters = new WeakMap<Schema, Converter | null>();

function converterFor(schema: Schema): Converter | null {
  if (!converters.has(schema)) {
    const { failed, value } = outcomeOf(() => toJsonSchema(schema, "takes"));
    converters.set(schema, failed ? null : new Converter(value as JsonSchema));
  }
  return converters.get(schema)!;
}

/** A copy of `holder` with another value at the end of a path. */
function withValue(
  holder: unknown,
  [key, ...rest]: readonly PropertyKey[],
  value: unknown,
): unknown {
  if (key === undefined) return value;
  const inner = withValue(propertyOf(holder, key), rest, value);
  return Array.isArray(holder)
    ? Object.assign([...holder], { [key]: inner })
    : { ...(holder as object), [key]: inner };
}

/** The types and values that an issue asks for. valibot expects "number", or "(Array | 5)" for a union. zod lists the `values` of a literal. */
function expectedBy(issue: object): string[] {
  return String(propertyOf(issue, "expected") ?? propertyOf(issue, "values"))
    .toLowerCase()
    .split(/[ ()|,]+/);
}

/**
 * Without a JSON Schema, as from valibot or zod 3, the issues tell what was `expected`. The text that
 * they name is converted, and the schema runs again: at most once for arrays, and once for their items.
 */
function parseByIssues(parts: unknown, names: readonly string[], run: Parse, rounds = 2): Result {
  return whenReady(run(parts), (settled) => {
    const result = settled as SchemaResult;
    let next = parts;
    issuesOf(result).forEach(({ path }, index) => {
      const text = propertyAt(parts, ...path);
      const part = String(path[0]);
      if (typeof text !== "string" || !names.includes(part)) return;
      const expected = expectedBy(result.issues![index]!);
      const scalar = scalarOf(
        text,
        part,
        (type) => expected.includes(type) || expected.includes(text),
      );
      if (scalar !== text) next = withValue(next, path, scalar);
      else if (expected.includes("array") && path.length === 2)
        next = withValue(next, path, listOf(text, part));
    });
    return next === parts || rounds === 0 ? result : parseByIssues(next, names, run, rounds - 1);
  }) as Result;
}

/** Whether an issue asks for this text. zod keeps the issues of a union's choices in `errors`. */
function asksFor(issue: object, text: string): boolean {
  const { values, errors } = issue as { values?: unknown; errors?: unknown };
  if (Array.isArray(errors)) return errors.flat().some((inner: object) => asksFor(inner, text));
  return Array.isArray(values)
    ? values.includes(text)
    : expectedBy(issue).some((word) => word === "string" || word === `"${text}"`);
}

/** Puts the request's text back where an issue asks for it. A schema that takes text may claim another type in its metadata. */
function withMissedText(result: SchemaResult, parts: unknown, converted: unknown): unknown {
  return issuesOf(result).reduce((next, { path }, index) => {
    const text = propertyAt(parts, ...path);
    const wasConverted = typeof text === "string" && text !== propertyAt(converted, ...path);
    return wasConverted && asksFor(result.issues![index]!, text)
      ? withValue(next, path, text)
      : next;
  }, converted);
}

/** Runs a request's schema, with the request's text converted to what the schema takes. */
export function parseConverted(
  schema: Schema,
  parts: RequestValues,
  hasForm: boolean,
  run: Parse,
): Result {
  const names = hasForm ? WITH_FORM : TEXT_PARTS;
  const converter = converterFor(schema);
  if (!converter) return parseByIssues(parts, names, run);
  let converted = parts;
  for (const name of names) {
    const value = converter.part(name, parts[name]);
    if (value !== parts[name]) converted = { ...converted, [name]: value };
  }
  if (converted === parts) return run(parts);
  return whenReady(run(converted), (result) => {
    const next = withMissedText(result as SchemaResult, parts, converted);
    return next === converted ? result : run(next);
  }) as Result;
}
