import { propertyOf } from "../core/base/values.js";
import type { Parse, Schema } from "../schemas/schema.js";

/** What a decorator needs to know of a value that carries the real data, as a reply does its body. */
export interface Carrier<Contents = unknown> {
  /** What a schema judges. */
  readonly contents: Contents;
  /** A copy of the value, with a schema's output in place of the contents. */
  withContents(parsed: unknown): unknown;
}

export interface ArgumentCarrier extends Pick<Carrier, "withContents"> {
  /** Has `run` judge the contents, in the form that the schema takes. */
  parse(schema: Schema, run: Parse): ReturnType<Parse>;
  /** What makes two such arguments the same request. */
  asked(): unknown;
  /** The keys that a log leaves out. */
  readonly unlogged: readonly string[];
}

/** The property by which a result says that it is a carrier. */
export const CARRIER: unique symbol = Symbol("wrapkit.carrier");

/** A result without its carrier. */
export type Carried<Result> = Result extends { [CARRIER]: Carrier<infer Contents> }
  ? Contents
  : Result;

export function resultCarrier(result: unknown): Carrier | undefined {
  return propertyOf(result, CARRIER) as Carrier | undefined;
}
