import type { ValidationIssue } from "../core/base/errors.js";
import { rule } from "../core/base/options.js";
import { isThenable } from "../core/base/outcome.js";
import { isFunction, noop, propertyOf } from "../core/base/values.js";
import type { HttpRequest } from "./request.js";

interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export type SchemaResult<Output = unknown> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] };

/** The part of Standard Schema version 1 that wrapkit uses. zod, valibot and arktype all have it. */
export interface Schema<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

/** A part of a request that the handler has not declared may be parsed to anything. */
type Declared<Part, Name extends keyof HttpRequest> = [
  HttpRequest[Name],
  keyof HttpRequest[Name],
] extends [Part, keyof Part]
  ? unknown
  : Part;

/** The output that a schema must have to fit a parameter. For a request, each part is optional. */
type OutputFor<Parameter> = Parameter extends {
  signal: AbortSignal;
  raw: unknown;
  body: infer Body;
}
  ? {
      body?: Body;
      params?: Parameter extends { params: infer Part } ? Declared<Part, "params"> : unknown;
      query?: Parameter extends { query: infer Part } ? Declared<Part, "query"> : unknown;
      headers?: Parameter extends { headers: infer Part } ? Declared<Part, "headers"> : unknown;
      user?: unknown;
    }
  : Parameter;

/** Schemas for the leading parameters of a method. */
export type SchemasFor<Args extends unknown[]> = {
  readonly [I in keyof Args]?: Schema<OutputFor<Args[I]>> | undefined;
};

export function isSchema(value: unknown): value is Schema {
  return isFunction(propertyOf(propertyOf(value, "~standard"), "validate"));
}

export const schemaOption = rule<Schema>("a Standard Schema (zod, valibot, arktype)", isSchema);

/** Runs a schema in sync code. An async schema is a `TypeError` with the message `problem`. */
export function parseNow(schema: Schema, value: unknown, problem: () => string): SchemaResult {
  const result = schema["~standard"].validate(value);
  if (!isThenable(result)) return result;
  result.then(undefined, noop);
  throw new TypeError(problem());
}

/** A failed result's issues as plain data, without the input that some libraries attach. */
export function issuesOf(result: SchemaResult, argument?: number): ValidationIssue[] {
  return Array.from(result.issues ?? [], ({ message, path = [] }) => ({
    ...(argument !== undefined && { argument }),
    path: Array.from(path, (step) => (typeof step === "object" ? step.key : step)),
    message,
  }));
}
