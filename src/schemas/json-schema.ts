import { isFunction, isPlainObject, propertyAt, propertyOf } from "../core/base/values.js";
import type { Schema } from "./schema.js";

export type JsonSchema = Record<string, unknown>;

/**
 * A request is described by its schema's input, and a result by the output. What the schema really
 * "takes" can be more than that input, where it converts text by itself.
 */
export type Side = "input" | "output" | "takes";

const FILE = { type: "string", format: "binary", contentEncoding: "binary" };

const DATE_TIME = { type: "string", format: "date-time" };

/** Marks a part of a schema that JSON cannot hold. That is an error only if the OpenAPI document uses the part. */
export const UNCONVERTIBLE = "x-unconvertible";

/** Marks a schema of `undefined`, which as a result means an empty response. */
export const NOTHING = "undefined";

const NOT_JSON = [
  "bigint",
  "symbol",
  "date",
  "map",
  "set",
  "transform",
  "nan",
  "custom",
  "function",
];

/** Whether a zod schema starts from a string, whatever its `meta` says. */
function readsText(def: unknown): boolean {
  const inner = propertyOf(def, "in") ?? propertyOf(def, "innerType");
  return inner ? readsText(propertyAt(inner, "_zod", "def")) : propertyOf(def, "type") === "string";
}

function zodOptions(side: Side): object {
  const override = ({
    zodSchema,
    jsonSchema,
  }: {
    zodSchema: unknown;
    jsonSchema: JsonSchema;
  }): void => {
    const def = propertyAt(zodSchema, "_zod", "def") as { type: string; coerce?: boolean };
    const { type, coerce } = def;
    const isPreprocessed = propertyAt(def, "in", "_zod", "def", "type") === "transform";
    // A coerced boolean takes text too, but would read "false" as true.
    if (side === "takes" && (isPreprocessed || (coerce && type !== "boolean"))) {
      for (const keyword of Object.keys(jsonSchema)) delete jsonSchema[keyword];
    } else if (side === "takes" && readsText(def)) jsonSchema.type = "string";
    else if (type === "date" && (side === "output" || coerce)) Object.assign(jsonSchema, DATE_TIME);
    else if (type === "bigint" && side === "input" && coerce) jsonSchema.type = "integer";
    else if (type === "undefined" || type === "void") jsonSchema[UNCONVERTIBLE] = NOTHING;
    else if (NOT_JSON.includes(type)) jsonSchema[UNCONVERTIBLE] = type;
  };
  return { unrepresentable: "any", override };
}

/** The valibot actions that leave a value of the type that it had. */
const KEEPS_TYPE = /^(trim(_start|_end)?|to_(lower|upper)_case|normalize|brand|flavor|readonly)$/;

function valibotOptions(side: Side): object {
  return {
    overrideSchema: ({ valibotSchema }: Record<string, JsonSchema>) => {
      const type = String(valibotSchema!.type);
      if (type === "date" && side === "output") return DATE_TIME;
      if (type === "file" || type === "blob") return FILE;
      if (type === "undefined" || type === "void") return { [UNCONVERTIBLE]: NOTHING };
      return NOT_JSON.includes(type) ? { [UNCONVERTIBLE]: type } : undefined;
    },
    // A check that JSON Schema cannot express is left out, as zod and arktype leave theirs out.
    overrideAction: ({ valibotAction, jsonSchema, errors }: Record<string, JsonSchema>) =>
      errors &&
      (valibotAction!.kind === "validation" || KEEPS_TYPE.test(String(valibotAction!.type)))
        ? jsonSchema
        : undefined,
  };
}

/** Left to itself, arktype writes an empty schema for what JSON cannot hold. */
function arktypeOptions(side: Side): object {
  const mark = (kind: unknown): JsonSchema => ({ [UNCONVERTIBLE]: kind });
  return {
    fallback: {
      predicate: ({ base }: JsonSchema) => base,
      date: () => (side === "output" ? DATE_TIME : mark("date")),
      domain: ({ domain }: JsonSchema) => mark(domain),
      proto: ({ proto }: JsonSchema) =>
        proto === File || proto === Blob ? FILE : mark(propertyOf(proto, "name")),
      unit: ({ unit }: JsonSchema) => mark(typeof unit),
    },
  };
}

function isEmpty(schema: JsonSchema): boolean {
  return Object.keys(schema).every((keyword) => ["$schema", "description"].includes(keyword));
}

/** arktype calls no fallback for a pipe with no output type. Such a pipe has an empty output schema, and an input schema that is not empty. */
function markPipes(output: unknown, input: unknown): unknown {
  if (Array.isArray(output))
    return output.map((item, index) => markPipes(item, propertyOf(input, index)));
  if (!isPlainObject(output) || !isPlainObject(input)) return output;
  if (isEmpty(output) && !isEmpty(input)) return { [UNCONVERTIBLE]: "transform" };
  return Object.fromEntries(
    Object.entries(output).map(([key, value]) => [key, markPipes(value, input[key])]),
  );
}

/** Standard JSON Schema leaves dates to each library's own options. */
const LIBRARY_OPTIONS: Readonly<Record<string, (side: Side) => object>> = {
  zod: zodOptions,
  valibot: valibotOptions,
  arktype: arktypeOptions,
};

/** A schema as JSON Schema. The message of any error is shown after "cannot be converted:". */
export function toJsonSchema(schema: Schema, side: Side): JsonSchema {
  const standard: Record<string, unknown> = schema["~standard"];
  const convert = propertyOf(standard.jsonSchema, side === "output" ? side : "input");
  if (!isFunction(convert)) {
    const wayOut =
      standard.vendor === "valibot"
        ? "Wrap it in toStandardJsonSchema() from @valibot/to-json-schema"
        : "Use a library or version that has it, such as zod 4.2 or arktype";
    throw new TypeError(`it has no Standard JSON Schema. ${wayOut}.`);
  }
  const libraryOptions = LIBRARY_OPTIONS[String(standard.vendor)]?.(side);
  try {
    const converted = convert.call(standard.jsonSchema, {
      target: "draft-2020-12",
      libraryOptions,
    }) as JsonSchema;
    if (standard.vendor !== "arktype" || side !== "output") return converted;
    return markPipes(converted, toJsonSchema(schema, "input")) as JsonSchema;
  } catch (error) {
    throw new TypeError(notJson(String(propertyOf(error, "message") ?? error)), { cause: error });
  }
}

export function notJson(what: string): string {
  return `${what.replace(/\.$/, "")}. Give that part a type that JSON has, as by piping a transform into one.`;
}

/** The part of a converted schema that a `$ref` in it points at. */
export function resolve(root: JsonSchema, ref: string): JsonSchema {
  const steps = ref
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  const target = ref.startsWith("#") && propertyAt(root, ...steps);
  if (!isPlainObject(target))
    throw new TypeError(
      `its reference ${ref} leads nowhere. Define that part in the schema itself.`,
    );
  return target;
}

/** A part of a converted schema, with any `$ref` at its top followed. */
export function dereference(root: JsonSchema, part: JsonSchema): JsonSchema {
  return typeof part.$ref === "string" ? dereference(root, resolve(root, part.$ref)) : part;
}
