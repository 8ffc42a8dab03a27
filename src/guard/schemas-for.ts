import type { HttpRequest } from "../request-reply/request.js";
import type { Schema } from "../schemas/schema.js";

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
