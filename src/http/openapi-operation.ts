import { STATUS_CODES } from "node:http";
import { outcomeOf } from "../core/base/outcome.js";
import { propertyOf, show } from "../core/base/values.js";
import { labelOf } from "../core/define/records.js";
import type { Use } from "../core/define/use.js";
import { isErrorStatus } from "../shared/faults.js";
import { isSchema, parseNow, type Schema } from "../shared/schema.js";
import { headerKeys, KEY_HEADER, LONGEST_KEY } from "./idempotency-key.js";
import { NOTHING, toJsonSchema, UNCONVERTIBLE, type JsonSchema } from "./json-schema.js";
import { dereference, type Components } from "./openapi-components.js";
import { STATUSES } from "./problem.js";
import { missingGuards, type Route } from "./routes.js";

/** The body of every problem response. */
export const PROBLEM_SCHEMA: JsonSchema = {
  type: "object",
  required: ["type", "title", "status"],
  properties: {
    type: { type: "string" },
    title: { type: "string" },
    status: { type: "integer" },
    detail: { type: "string" },
    issues: {
      type: "array",
      items: {
        type: "object",
        required: ["path", "message"],
        properties: {
          path: { type: "array", items: { type: ["string", "integer"] } },
          message: { type: "string" },
        },
      },
    },
  },
};

function problemResponse(description: string): object {
  return {
    description,
    content: { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } },
  };
}

/** The statuses with which one decorator can refuse a request. */
function refusalsOf({ name, role, traits: { refuses = [] }, checked }: Use): number[] {
  const stated = typeof refuses === "function" ? refuses(checked) : refuses;
  return [...(role === "guard" ? ["FORBIDDEN"] : []), stated].flat().flatMap((refusal) => {
    const statuses = isErrorStatus(refusal) ? [refusal] : STATUSES.get(refusal as string);
    if (statuses) return statuses;
    throw new TypeError(
      `openApi: @${name} refuses with ${show(refusal)}, which is neither a status from 400 to 599 nor one of ${[...STATUSES.keys()].join(", ")}`,
    );
  });
}

/** Where OpenAPI puts the parameters in each part of a request. */
const LOCATIONS = { params: "path", query: "query", headers: "header" } as const;

interface Field {
  readonly schema: JsonSchema;
  readonly required: boolean;
}

/** The properties of an object's schema. Those of a union are required only if each choice needs them. */
function fieldsOf(root: JsonSchema, given: JsonSchema): Map<string, Field> {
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

/** JSON Schema cannot say that a whole value is optional, so the schema itself is asked. */
function mayGiveNothing(schema: Schema): boolean {
  const { failed, value } = outcomeOf(() => parseNow(schema, undefined, String));
  return !failed && !propertyOf(value, "issues") && propertyOf(value, "value") === undefined;
}

/** Describes one route, from its decorators. */
export class Operation {
  /** The decorators that a request meets. */
  readonly uses: readonly Use[];
  /** The fields of each part of the request, and the body. */
  readonly #parts = {
    params: new Map<string, Field>(),
    query: new Map<string, Field>(),
    headers: new Map<string, Field>(),
  };
  #body: Field | undefined;

  /** @param name What its components are named after. */
  constructor(
    readonly route: Route,
    readonly name: string,
    readonly components: Components,
  ) {
    this.uses = [...missingGuards(route, route.uses), ...route.uses].filter(
      ({ enabled }) => enabled !== false,
    );
    // An inner schema sees what an outer one has parsed, so the outermost describes each part.
    for (const schema of this.#schemas(({ args }) => args?.[0]).reverse()) {
      this.#converting("request", () => this.#readRequest(toJsonSchema(schema, "input")));
    }
    if (this.#needsKey) {
      this.#parts.headers.delete(KEY_HEADER.toLowerCase());
      const schema = { type: "string", minLength: 1, maxLength: LONGEST_KEY };
      this.#parts.headers.set(KEY_HEADER, { schema, required: true });
    }
  }

  get #needsKey(): boolean {
    return this.uses.some(({ options }) => headerKeys.has(options.key as object));
  }

  #schemas(pick: (schemas: { args?: readonly unknown[]; returns?: unknown }) => unknown): Schema[] {
    return this.uses
      .map(({ traits, checked }) => pick(traits.schemas?.(checked) ?? {}))
      .filter(isSchema);
  }

  #converting<T>(what: string, convert: () => T): T {
    try {
      return convert();
    } catch (error) {
      const { verb, path, member } = this.route;
      throw new TypeError(
        `openApi: the ${what} schema of ${verb} ${path} (${labelOf(member)}) cannot be converted: ${(error as Error).message}`,
        { cause: error },
      );
    }
  }

  #readRequest(root: JsonSchema): void {
    const adopt = ({ schema, required }: Field): Field => ({
      schema: this.components.adopt(root, schema, `${this.name}.request`),
      required,
    });
    const request = fieldsOf(root, root);
    if (request.size === 0) adopt({ schema: root, required: true });
    for (const part of ["params", "query", "headers"] as const) {
      const given = request.get(part);
      const fields = given ? fieldsOf(root, given.schema) : new Map<string, Field>();
      // Adopting a part that has no fields still finds out whether it could not be converted.
      if (given && fields.size === 0) adopt(given);
      for (const [name, field] of fields) this.#parts[part].set(name, adopt(field));
    }
    const body = request.get("body");
    if (body) this.#body = adopt(body);
  }

  /** @param shown The names under which the document shows the path's parameters, in the same order. */
  parameters(names: readonly string[], shown: readonly string[]): object[] {
    const inPath = names.map((name, index) => ({
      name: shown[index],
      in: LOCATIONS.params,
      required: true,
      schema: this.#parts.params.get(name)?.schema ?? { type: "string" },
    }));
    const others = (["query", "headers"] as const).flatMap((part) =>
      Array.from(this.#parts[part], ([name, { schema, required }]) => ({
        name,
        in: LOCATIONS[part],
        required,
        schema,
      })),
    );
    return [...inPath, ...others];
  }

  get requestBody(): object | undefined {
    const body = this.#body;
    return (
      body && { required: body.required, content: { "application/json": { schema: body.schema } } }
    );
  }

  get responses(): Record<string, object> {
    const refusals = [
      ...new Set([...this.uses.flatMap(refusalsOf), ...(this.#needsKey ? [400] : [])]),
    ];
    return {
      ...this.#successes(),
      ...Object.fromEntries(
        refusals.map((status) => [status, problemResponse(STATUS_CODES[status] ?? "Error")]),
      ),
      default: problemResponse("Any other error"),
    };
  }

  #successes(): Record<string, object> {
    const { status, template } = this.route;
    const response = (code: number, content?: object): Record<string, object> => ({
      [code]: { description: STATUS_CODES[code] ?? "Success", ...(content && { content }) },
    });
    const page = template && { "text/html": { schema: { type: "string" } } };
    const [returns] = this.#schemas((schemas) => schemas.returns);
    if (!returns) {
      // Without a schema, nothing tells whether the handler returns anything.
      const content = page && { "application/json": {}, ...page };
      return {
        ...response(status ?? 200, content),
        ...(status === undefined && !page && response(204)),
      };
    }
    const schema = this.#converting("result", () => {
      const root = toJsonSchema(returns, "output");
      return root[UNCONVERTIBLE] === NOTHING
        ? undefined
        : this.components.adopt(root, root, `${this.name}.result`);
    });
    if (!schema) return response(status ?? 204);
    return {
      ...response(status ?? 200, { "application/json": { schema }, ...page }),
      ...(status === undefined && mayGiveNothing(returns) && response(204)),
    };
  }
}
