import type { MemberName } from "../base/types.js";
import type { Fits, Impossible, MemberContext } from "./site.js";

/** What an `async *` method may be declared to return. Node's and the web's streams are no such thing. */
export type Streamed<Item = unknown> = (
  AsyncIterable<Item> | AsyncIterator<Item, unknown, never>
) & {
  pipe?: undefined;
  getReader?: undefined;
};

declare const streams: unique symbol;

/** The further forms of a decorator that goes on `async *` methods. */
export interface OnStreams<Returns = unknown, Calls = never> {
  /** Types only: lets `stack` see that the decorator goes on streams. */
  readonly [streams]?: true;

  // This never matches. After an error, TypeScript goes on as if the first overload had returned.
  (first: never, second: never, third?: never): never;
  // A plain function.
  <F extends ((...args: never) => Streamed | Returns) | Impossible>(
    this: Fits<Calls, never, F>,
    fn: F,
    context?: undefined,
  ): F;
  // A method or a function field, under standard decorators.
  <This, F extends (...args: never) => Streamed>(
    value: unknown,
    context: MemberContext<This, F> & Fits<Calls, This, F>,
  ): void;
  // A method, under `experimentalDecorators`.
  <This, F extends (...args: never) => Streamed>(
    target: This,
    name: MemberName,
    descriptor: TypedPropertyDescriptor<F> & Fits<Calls, This, F>,
  ): void;
}

export type StreamForms<Streams, Returns, Calls> = [Streams] extends ["streams"]
  ? OnStreams<Returns, Calls>
  : unknown;
