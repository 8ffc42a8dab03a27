import type { ValidationIssue } from "./validation-error.js";
import { rule } from "../core/base/options.js";
import { isThenable } from "../core/base/outcome.js";
import { isFunction, noop, propertyOf } from "../core/base/values.js";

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

/** Runs one schema on a value. */
export type Parse = (value: unknown) => SchemaResult | Promise<SchemaResult>;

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
