import { getOrCreate } from "../../core/base/collections.js";
import { readOption, readOptions, rule } from "../../core/base/options.js";
import { text } from "../../core/base/rules.js";
import type { AnyClass } from "../../core/base/types.js";
import { isObject, propertyOf } from "../../core/base/values.js";
import { DOC } from "../../introspect/annotation.js";
import { labelOf, membersOf, recordsOf } from "../../core/define/records.js";
import { Components, unusedName } from "./components.js";
import { Operation } from "./operation.js";
import { templatesOf, type PathTemplate } from "./paths.js";
import { PROBLEM_SCHEMA } from "./problems.js";
import { classOfController } from "../per-request.js";
import { routeTable, type Route } from "../routes.js";

/** @internal */
declare module "../../core/define/traits.js" {
  interface DecoratorTraits {
    /** Whether the decorator says that its member should no longer be used. */
    readonly deprecates?: boolean;
  }
}

/**
 * An OpenAPI 3.1 document, as plain JSON.
 *
 * @example
 * import type { OpenApiDocument } from "wrapkit/http";
 *
 * const pathsOf = (document: OpenApiDocument) => Object.keys(document.paths);
 */
export type OpenApiDocument = {
  openapi: "3.1.0";
  info: { title: string; version: string; description?: string };
  servers?: { url: string; description?: string | undefined }[];
  tags: { name: string; description?: string }[];
  paths: Record<string, Record<string, Record<string, unknown>>>;
  components: {
    schemas: Record<string, Record<string, unknown>>;
    securitySchemes?: Record<string, { type: "http"; scheme: string }>;
  };
};

/** The nearest `@doc` among some annotations. */
function docIn(notes: readonly (ReadonlyMap<object, unknown> | undefined)[]): {
  description?: string;
} {
  const description = notes.find((each) => each?.has(DOC))?.get(DOC);
  return typeof description === "string" ? { description } : {};
}

class DocumentWriter {
  readonly paths: OpenApiDocument["paths"] = {};
  readonly components = new Components();
  readonly securitySchemes: NonNullable<OpenApiDocument["components"]["securitySchemes"]> = {};
  readonly #operationIds = new Set<string>();
  /** The first path of each shape. OpenAPI forbids two that differ only in their parameters' names. */
  readonly #byShape = new Map<string, PathTemplate>();

  add(type: AnyClass, route: Route): void {
    const { name } = route.member;
    const operation = new Operation(route, `${type.name}.${String(name)}`, this.components);
    const { requestBody, responses, uses } = operation;
    const versions = membersOf(type).filter((member) => member.name === name && !member.static);
    const common = {
      ...docIn(versions.map(({ notes }) => notes)),
      ...(uses.some(({ traits }) => traits.deprecates) && { deprecated: true }),
      ...(requestBody && { requestBody }),
      responses,
      ...this.#securityOf(operation),
    };
    for (const own of templatesOf(route.path)) {
      const { template, names } = getOrCreate(
        this.#byShape,
        own.template.replace(/\{[^}]*\}/g, "{}"),
        () => own,
      );
      const operations = (this.paths[template] ??= {});
      const method = route.verb.toLowerCase();
      if (method in operations)
        throw new TypeError(
          `openApi: duplicate route ${route.verb} ${template}, on ${labelOf(route.member)}`,
        );
      const operationId = unusedName(operation.name, (id) => this.#operationIds.has(id));
      this.#operationIds.add(operationId);
      const parameters = operation.parameters(own.names, names);
      operations[method] = {
        operationId,
        tags: [type.name],
        ...(parameters.length > 0 && { parameters }),
        ...common,
      };
    }
  }

  /** The security scheme is the one that the route's challenge names. It lets a client send credentials. */
  #securityOf({ route, needsAuthorization }: Operation): { security?: object[] } {
    const isNeeded = route.guards.length > 0 || needsAuthorization;
    if (isNeeded === undefined) return {};
    const scheme = /^[\w.-]+/.exec(route.challenge)![0].toLowerCase();
    this.securitySchemes[scheme] = { type: "http", scheme };
    return { security: [{ [scheme]: [] }, ...(isNeeded ? [] : [{}])] };
  }
}

interface Server {
  url: string;
  description?: string | undefined;
}

const rules = {
  title: text,
  version: text,
  description: text,
  servers: rule<readonly Server[]>(
    'an array such as [{ url: "/api" }]',
    (value) =>
      Array.isArray(value) &&
      value.every((server) => typeof propertyOf(server, "url") === "string"),
  ),
};

/**
 * An OpenAPI 3.1 document of controllers' routes, read from their decorators. It takes classes,
 * instances, and what `perRequest` returns. A schema that cannot be converted is a `TypeError`.
 *
 * @example
 * import { get, openApi } from "wrapkit/http";
 *
 * class Users {
 *   @get("/users/:id") @doc("Finds a user.") show() {}
 * }
 * const document = openApi([Users], { title: "Users", version: "1.0.0" });
 */
export function openApi(
  controllers: readonly object[],
  info: {
    title: string;
    version: string;
    description?: string | undefined;
    servers?: readonly Server[] | undefined;
  },
): OpenApiDocument {
  readOption(
    "openApi",
    "controllers",
    rule(
      "an array of classes or instances",
      (value) => Array.isArray(value) && value.every(isObject),
    ),
    controllers,
  );
  const { title, version, servers, ...more } = readOptions("openApi", info, rules);
  if (title === undefined || version === undefined)
    throw new TypeError("openApi: title and version are required");

  const writer = new DocumentWriter();
  const tags = new Map<string, OpenApiDocument["tags"][number]>();
  for (const type of controllers.map(classOfController)) {
    const routes = routeTable(type);
    if (routes.length === 0) throw new TypeError(`openApi: ${type.name} has no routes`);
    for (const route of routes) writer.add(type, route);
    tags.set(type.name, { name: type.name, ...docIn(recordsOf(type).map(({ notes }) => notes)) });
  }
  const { paths, components, securitySchemes } = writer;
  const document: OpenApiDocument = {
    openapi: "3.1.0",
    info: { title, version, ...more },
    ...(servers && { servers: [...servers] }),
    tags: [...tags.values()],
    paths,
    components: {
      schemas: { ...components.schemas, Problem: PROBLEM_SCHEMA },
      ...(Object.keys(securitySchemes).length > 0 && { securitySchemes }),
    },
  };
  // The copy shares no object between its parts, so that a caller may edit one of them alone.
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}
