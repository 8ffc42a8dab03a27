// A query, a path, a header and a form can hold only text, while the OpenAPI document promises the types that
// their schema takes. So text is converted on its way into the schema. A guard above still sees text.
import { getOrCreate } from "../../core/base/collections.js";
import { outcomeOf } from "../../core/base/outcome.js";
import { isObject, isPlainObject, propertyOf } from "../../core/base/values.js";
import { isBlob } from "../response/chunk-sources.js";
import { dereference, type JsonSchema } from "../../schemas/json-schema.js";
import { listOf, scalarOf, withObjects } from "./text-values.js";

function takesType(schema: JsonSchema, wanted: string): boolean {
  const { type } = schema;
  if (type !== undefined) return Array.isArray(type) ? type.includes(wanted) : type === wanted;
  const listed = "const" in schema ? [schema.const] : (schema.enum as unknown[] | undefined);
  return listed?.some((value) => typeof value === wanted) ?? !("not" in schema);
}

/** Whether a schema accepts strings, with no `enum` or `const` to limit them. */
function takesFreeText(schema: JsonSchema): boolean {
  return takesType(schema, "string") && !("const" in schema || "enum" in schema);
}

/** String formats that text such as `5` or `true` can never fit, so that such text may be converted. */
const NO_SCALARS = /^(date|date-time|time|duration|(idn-)?email|ipv[46]|[ui]ri|url|uuid|jwt)$/;

/** Whether a schema takes this text as it is. */
function takesText(schema: JsonSchema, text: string): boolean {
  if (!takesType(schema, "string")) return false;
  const {
    const: only = text,
    enum: values,
    minLength = 0,
    maxLength = Infinity,
    pattern,
    format,
  } = schema;
  return (
    only === text &&
    (!Array.isArray(values) || values.includes(text)) &&
    text.length >= Number(minLength) &&
    text.length <= Number(maxLength) &&
    (pattern === undefined
      ? !NO_SCALARS.test(String(format))
      : outcomeOf(() => new RegExp(String(pattern)).test(text)).value !== false)
  );
}

/** Converts values for one schema. A value that needs no change is returned as the same object. */
export class Converter {
  readonly #choices = new WeakMap<JsonSchema, readonly JsonSchema[]>();
  readonly #parts = new Map<string, readonly JsonSchema[]>();

  constructor(readonly root: JsonSchema) {}

  /** One part of a request, such as its query. */
  part(name: string, value: unknown): unknown {
    const choices = getOrCreate(this.#parts, name, () =>
      this.#inside(this.#choicesOf(this.root), name),
    );
    if (choices.length === 0 || !isObject(value)) return value;
    const takesObject = (key: string): boolean =>
      this.#inside(choices, key).some(({ type }) => type === "object");
    if (name === "query") return this.#record(withObjects(value, takesObject), choices, name);
    return this.#record(name === "headers" ? withNamesOf(choices, value) : value, choices, name);
  }

  /** Expands references, unions and intersections into plain schemas. A value has to fit one of the results. */
  #choicesOf(schema: unknown): readonly JsonSchema[] {
    if (!isPlainObject(schema)) return [];
    const known = this.#choices.get(schema);
    if (known) return known;
    // A union may have itself among its choices.
    this.#choices.set(schema, []);
    const { anyOf = [], oneOf = [], allOf = [], ...own } = dereference(this.root, schema);
    const others = [anyOf, oneOf, allOf].flat().flatMap((other) => this.#choicesOf(other));
    const choices = others.length === 0 || "type" in own ? [own, ...others] : others;
    this.#choices.set(schema, choices);
    return choices;
  }

  /** The choices for one property. */
  #inside(choices: readonly JsonSchema[], key: string): readonly JsonSchema[] {
    const of = ({ properties, additionalProperties }: JsonSchema): readonly JsonSchema[] =>
      this.#choicesOf(
        isObject(properties) && Object.hasOwn(properties, key)
          ? properties[key]
          : additionalProperties,
      );
    return choices.length === 1 ? of(choices[0]!) : choices.flatMap(of);
  }

  #record(record: Record<string, unknown>, all: readonly JsonSchema[], part: string): unknown {
    const choices = all.length > 1 ? all.filter((choice) => isChosen(choice, record)) : all;
    let copy: Record<string, unknown> | undefined;
    for (const key of Object.keys(record)) {
      const value = this.#value(record[key], this.#inside(choices, key), part);
      if (value !== record[key]) (copy ??= { ...record })[key] = value;
    }
    return copy ?? record;
  }

  #value(value: unknown, choices: readonly JsonSchema[], part: string, isItem = false): unknown {
    if (choices.length === 0) return value;
    if (Array.isArray(value)) return this.#list(value, choices, part);
    if (isPlainObject(value)) return this.#record(value, choices, part);
    const takes = (type: string): boolean => choices.some((choice) => takesType(choice, type));
    if (typeof value === "string") {
      if (choices.some((choice) => takesText(choice, value))) return value;
      const scalar = scalarOf(value, part, takes);
      // JSON Schema drops a pattern's flags and any trimming, so text that fails the pattern may still be valid.
      if (scalar !== value || choices.some(takesFreeText)) return scalar;
    } else if (!isBlob(value) || takes("string")) return value;
    return takes("array") && !isItem ? this.#list(listOf(value, part), choices, part) : value;
  }

  #list(list: readonly unknown[], choices: readonly JsonSchema[], part: string): unknown {
    const converted = list.map((item, at) => {
      const forItem = choices.flatMap(({ prefixItems, items }) =>
        this.#choicesOf(propertyOf(prefixItems, at) ?? items),
      );
      return this.#value(item, forItem, part, true);
    });
    return converted.some((item, at) => item !== list[at]) ? converted : list;
  }
}

/** Whether a record has the constants that select this choice of a discriminated union, such as `type: "card"`. */
function isChosen({ properties = {} }: JsonSchema, record: Record<string, unknown>): boolean {
  return Object.entries(properties as Record<string, JsonSchema>).every(
    ([key, { const: constant }]) =>
      constant === undefined || !(key in record) || String(constant) === String(record[key]),
  );
}

/** A server has header names in lower case, while a schema may write "X-Count". */
function withNamesOf(
  choices: readonly JsonSchema[],
  headers: Record<string, unknown>,
): Record<string, unknown> {
  const names = choices
    .flatMap(({ properties = {} }) => Object.keys(properties as object))
    .filter((name) => !(name in headers) && name.toLowerCase() in headers);
  if (names.length === 0) return headers;
  return {
    ...headers,
    ...Object.fromEntries(names.map((name) => [name, headers[name.toLowerCase()]])),
  };
}
