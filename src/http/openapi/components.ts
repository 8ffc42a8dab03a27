import { getOrCreate } from "../../core/base/collections.js";
import { isPlainObject } from "../../core/base/values.js";
import {
  NOTHING,
  notJson,
  resolve,
  UNCONVERTIBLE,
  type JsonSchema,
} from "../../schemas/json-schema.js";

/** Keywords whose values are data, and not schemas. */
const DATA_KEYWORDS = ["const", "enum", "default", "example", "examples"];
/** Keywords whose values map a user's names to schemas. */
const NAMING_KEYWORDS = ["properties", "patternProperties", "dependentSchemas"];

/** The names that converters make up for a definition that has none. */
const MADE_UP = /^(__schema|intersection|union)?\d+$/;

/** A definition in one converted schema. */
class Definition {
  readonly text: string;
  /** The references in it, in order. */
  readonly refs: readonly string[];
  /** The name of its component, once it has one. */
  name: string | undefined;
  /** The definitions of other schemas that are known to differ from this one. */
  readonly unlike = new Set<Definition>();

  constructor(
    readonly root: JsonSchema,
    ref: string,
  ) {
    this.text = JSON.stringify([
      ref,
      { ...resolve(root, ref), $defs: undefined, $schema: undefined },
    ]);
    this.refs = Array.from(
      this.text.matchAll(/"\$ref":("#[^"]*")/g),
      ([, found]) => JSON.parse(found!) as string,
    );
  }
}

/** The named and recursive schemas of a document. A `$ref` is relative to its own schema, so each definition has to move to `components`. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};
  readonly #definitions = new Map<JsonSchema, Map<string, Definition>>();
  /** The definitions that components were made from, by their text. */
  readonly #adopted = new Map<string, Definition[]>();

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

  #definition(root: JsonSchema, ref: string): Definition {
    const byRef = getOrCreate(this.#definitions, root, () => new Map<string, Definition>());
    return getOrCreate(byRef, ref, () => new Definition(root, ref));
  }

  /**
   * Whether two definitions are equal, with all that they refer to. If so, each compared definition
   * gets the name of its equal. Either answer is remembered, so that linked schemas are walked only once.
   */
  #takeNames(definition: Definition, adopted: Definition): boolean {
    const twins = new Map<Definition, Definition>();
    const isSame = (one: Definition, other: Definition): boolean => {
      if (one.name !== undefined) return one.name === other.name;
      if (twins.has(one)) return twins.get(one)!.name === other.name;
      if (one.text !== other.text || one.unlike.has(other)) return false;
      twins.set(one, other);
      if (
        one.refs.every((ref) =>
          isSame(this.#definition(one.root, ref), this.#definition(other.root, ref)),
        )
      )
        return true;
      one.unlike.add(other);
      return false;
    };
    if (!isSame(definition, adopted)) return false;
    for (const [one, other] of twins) one.name = other.name;
    return true;
  }

  #nameOf(root: JsonSchema, ref: string, hint: string): string {
    const definition = this.#definition(root, ref);
    const alike = getOrCreate(this.#adopted, definition.text, () => []);
    if (definition.name ?? alike.some((other) => this.#takeNames(definition, other)))
      return definition.name!;
    const own = ref === "#" ? "0" : ref.split("/").at(-1)!;
    const name = unusedName(
      (MADE_UP.test(own) ? hint : own).replace(/[^\w.-]/g, "_"),
      (taken) => Object.hasOwn(this.schemas, taken) || taken === "Problem",
    );
    // The name is taken before the schema is walked, because the schema may refer to itself.
    definition.name = name;
    alike.push(definition);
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
