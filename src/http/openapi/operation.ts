import { outcomeOf } from "../../core/base/outcome.js";
import { propertyOf } from "../../core/base/values.js";
import { labelOf } from "../../core/define/records.js";
import type { Use } from "../../core/define/use.js";
import { isSchema, parseNow, type Schema } from "../../schemas/schema.js";
import { headerKeys, KEY_HEADER, LONGEST_KEY } from "../request/idempotency-key.js";
import {
  dereference,
  NOTHING,
  toJsonSchema,
  UNCONVERTIBLE,
  type JsonSchema,
} from "../../schemas/json-schema.js";
import type { Components } from "./components.js";
import { problemResponse, refusalsOf } from "./problems.js";
import { titleOf } from "../problem.js";
import { missingGuards, type Route } from "../routes.js";
import { fieldsOf, isFile, type Field } from "./schema-fields.js";

/** @internal */
declare module "../../core/define/traits.js" {
  interface DecoratorTraits<Options> {
    /** The schemas against which the decorator checks the arguments and the result. */
    readonly schemas?: (options: Options) => { args?: readonly unknown[]; returns?: unknown };
  }
}

/** Where OpenAPI puts the parameters in each part of a request. */
const LOCATIONS = { params: "path", query: "query", headers: "header" } as const;

/** OpenAPI ignores a parameter with one of these names, since it has other places for each. */
const RESERVED_HEADERS = ["accept", "content-type", "authorization"];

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
  #hasFile = false;
  /** The names of the query's fields that are objects. */
  readonly #objects = new Set<string>();
  /** What the schema says of the reserved headers, by lower-case name. */
  readonly #reserved = new Map<string, Field>();

  /** @param name The start of the names of the route's components. */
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
      // A part with no fields is adopted too, so that a schema which cannot be converted still throws.
      if (given && fields.size === 0) adopt(given);
      for (const [name, field] of fields) {
        if (part === "query" && dereference(root, field.schema).type === "object")
          this.#objects.add(name);
        const lower = name.toLowerCase();
        if (part === "headers" && RESERVED_HEADERS.includes(lower))
          this.#reserved.set(lower, { ...field, schema: dereference(root, field.schema) });
        else this.#parts[part].set(name, adopt(field));
      }
    }
    const body = request.get("body");
    if (!body) return;
    this.#body = adopt(body);
    this.#hasFile = [...fieldsOf(root, body.schema).values()].some(({ schema }) =>
      isFile(root, schema),
    );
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
        ...(this.#objects.has(name) && { style: "deepObject", explode: true }),
      })),
    );
    return [...inPath, ...others];
  }

  /** Whether the request's schema needs an `Authorization` header, or `undefined` if it names none. */
  get needsAuthorization(): boolean | undefined {
    return this.#reserved.get("authorization")?.required;
  }

  get requestBody(): object | undefined {
    const body = this.#body;
    if (!body) return undefined;
    const stated = this.#reserved.get("content-type")?.schema;
    const usual = this.#hasFile ? "multipart/form-data" : "application/json";
    const types = (stated?.enum ?? [stated?.const ?? usual]) as string[];
    return {
      required: body.required,
      content: Object.fromEntries(types.map((type) => [type, { schema: body.schema }])),
    };
  }

  get responses(): Record<string, object> {
    const refusals = [...this.uses.flatMap(refusalsOf), ...(this.#needsKey ? [400] : [])];
    const responses = this.#successes();
    for (const status of refusals) responses[status] = problemResponse(titleOf(status));
    for (const [status, description] of Object.entries(this.route.responses)) {
      responses[status] =
        Number(status) < 400 ? { ...responses[status], description } : problemResponse(description);
    }
    return { ...responses, default: problemResponse("Any other error") };
  }

  #successes(): Record<string, object> {
    const { status, template } = this.route;
    const response = (code: number, content?: object): Record<string, object> => ({
      [code]: { description: titleOf(code), ...(content && { content }) },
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
    const type =
      schema.format === "binary" ? String(schema.contentMediaType ?? "*/*") : "application/json";
    return {
      ...response(status ?? 200, { [type]: { schema }, ...page }),
      ...(status === undefined && mayGiveNothing(returns) && response(204)),
    };
  }
}
