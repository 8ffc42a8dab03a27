import { isPlainObject } from "../../core/base/values.js";
import { dereference, type JsonSchema } from "../../schemas/json-schema.js";

export interface Field {
  readonly schema: JsonSchema;
  readonly required: boolean;
}

/** The properties of an object's schema. Those of a union are required only if each choice needs them. */
export function fieldsOf(root: JsonSchema, given: JsonSchema): Map<string, Field> {
  const {
    properties = {},
    required = [],
    allOf = [],
    anyOf,
    oneOf,
  } = dereference(root, given) as {
    properties?: Record<string, JsonSchema>;
    required?: string[];
  } & Partial<Record<"allOf" | "anyOf" | "oneOf", JsonSchema[]>>;
  const fields = new Map(
    Object.entries(properties).map(([name, schema]) => [
      name,
      { schema, required: required.includes(name) },
    ]),
  );
  for (const part of allOf) addFields(fields, fieldsOf(root, part));

  const choices = (anyOf ?? oneOf ?? []).map((choice) => fieldsOf(root, choice));
  for (const name of new Set(choices.flatMap((choice) => [...choice.keys()]))) {
    const schemas = choices.flatMap<JsonSchema>((choice) => choice.get(name)?.schema ?? []);
    const field: Field = {
      schema: schemas.length > 1 ? { anyOf: schemas } : schemas[0]!,
      required: choices.every((choice) => choice.get(name)?.required),
    };
    addFields(fields, new Map([[name, field]]));
  }
  return fields;
}

/** Adds fields. One that is there already has to fit both schemas. */
function addFields(fields: Map<string, Field>, more: ReadonlyMap<string, Field>): void {
  for (const [name, field] of more) {
    const known = fields.get(name);
    fields.set(
      name,
      known
        ? {
            schema: { allOf: [known.schema, field.schema] },
            required: known.required || field.required,
          }
        : field,
    );
  }
}

/** Whether a value is a file, or may be one or a list of them. */
export function isFile(root: JsonSchema, given: JsonSchema, depth = 3): boolean {
  const {
    format,
    contentEncoding,
    items = [],
    anyOf = [],
    oneOf = [],
    allOf = [],
  } = dereference(root, given);
  if (format === "binary" || contentEncoding === "binary") return true;
  return (
    depth > 0 &&
    [items, anyOf, oneOf, allOf]
      .flat()
      .some((part) => isPlainObject(part) && isFile(root, part, depth - 1))
  );
}
