import { propertyOf } from "../core/base/values.js";
import type { Parse, Schema } from "../schemas/schema.js";

/** Lets a decorator reach the data inside a wrapper, such as the body of a `reply`. */
export interface Carrier<Contents = unknown> {
  /** What a schema judges. */
  readonly contents: Contents;
  /** A copy of the value, with a schema's output in place of the contents. */
  withContents(parsed: unknown): unknown;
}

export interface ArgumentCarrier extends Pick<Carrier, "withContents"> {
  /** Has `run` judge the contents, in the form that the schema takes. */
  parse(schema: Schema, run: Parse): ReturnType<Parse>;
  /** The parts that `@idempotent` compares: a request's `params`, `query` and `body`. */
  fingerprint(): unknown;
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
