import { isPlainObject, propertyAt } from "../core/base/values.js";
import { NOTHING, notJson, UNCONVERTIBLE, type JsonSchema } from "./json-schema.js";

/** Keywords whose values are data, and not schemas. */
const DATA_KEYWORDS = ["const", "enum", "default", "example", "examples"];
/** Keywords whose values map a user's names to schemas. */
const NAMING_KEYWORDS = ["properties", "patternProperties", "dependentSchemas"];

/** The names that converters make up for a definition that has none. */
const MADE_UP = /^(__schema|intersection|union)?\d+$/;

/** The part of a converted schema that a `$ref` in it points at. */
function resolve(root: JsonSchema, ref: string): JsonSchema {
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

/** What a reference stands for, with all that it leads to. Two with the same text are one component. */
function fingerprint(root: JsonSchema, ref: string): string {
  const texts: string[] = [];
  const refs = new Set([ref]);
  for (const next of refs) {
    const text = JSON.stringify({ ...resolve(root, next), $defs: undefined, $schema: undefined });
    texts.push(next, text);
    for (const [, found] of text.matchAll(/"\$ref":("#[^"]*")/g))
      refs.add(JSON.parse(found!) as string);
  }
  return texts.join();
}

/** The named and recursive schemas of a document. A `$ref` inside a converted schema is relative to it, so they move here. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};
  readonly #names = new Map<string, string>();

  /**
   * A part of a converted schema, fit to stand in the document.
   *
   * @param hint The name for a definition that has none.
   */
  adopt(root: JsonSchema, part: JsonSchema, hint: string): JsonSchema {
    const adoptAll = (value: unknown): unknown => {
      if (Array.isArray(value)) return value.map(adoptAll);
      return isPlainObject(value) ? this.adopt(root, value, hint) : value;
    };
    const adopted: JsonSchema = {};
    for (const [keyword, value] of Object.entries(part)) {
      if (["$schema", "$defs", "$id", "id", UNCONVERTIBLE].includes(keyword)) continue;
      if (keyword === "$ref")
        adopted.$ref = `#/components/schemas/${this.#nameOf(root, value as string, hint)}`;
      else if (NAMING_KEYWORDS.includes(keyword)) {
        adopted[keyword] = Object.fromEntries(
          Object.entries(value as object).map(([name, item]) => [name, adoptAll(item)]),
        );
      } else adopted[keyword] = DATA_KEYWORDS.includes(keyword) ? value : adoptAll(value);
    }
    // A user may have described such a part by hand, with zod's `meta`.
    const kind = part[UNCONVERTIBLE];
    if (kind === undefined || "type" in part) return adopted;
    if (kind === NOTHING) return { not: {} };
    throw new TypeError(notJson(`JSON has no form for its ${String(kind)}`));
  }

  #nameOf(root: JsonSchema, ref: string, hint: string): string {
    const key = fingerprint(root, ref);
    const known = this.#names.get(key);
    if (known) return known;
    const own = ref === "#" ? "0" : ref.split("/").at(-1)!;
    const name = unusedName(
      (MADE_UP.test(own) ? hint : own).replace(/[^\w.-]/g, "_"),
      (taken) => Object.hasOwn(this.schemas, taken) || taken === "Problem",
    );
    // The name is taken before the schema is walked, because the schema may refer to itself.
    this.#names.set(key, name);
    this.schemas[name] = {};
    this.schemas[name] = this.adopt(root, resolve(root, ref), hint);
    return name;
  }
}

export function unusedName(wanted: string, isTaken: (name: string) => boolean): string {
  let name = wanted;
  for (let number = 2; isTaken(name); number++) name = `${wanted}_${number}`;
  return name;
}
