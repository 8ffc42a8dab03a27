import type { MemberName } from "../base/types.js";
import type { Impossible, MemberContext } from "./decorator-types.js";
import type { Fits } from "./site-types.js";

/** What an `async *` method may be declared to return. Node's and the web's streams are no such thing. */
export type Streamed<Item = unknown> = (
  AsyncIterable<Item> | AsyncIterator<Item, unknown, never>
) & {
  pipe?: undefined;
  getReader?: undefined;
};

declare const streams: unique symbol;

/**
 * Lets a decorator go on `async *` methods. Put it ahead of the `Decorator` in an intersection, and
 * give both the same `Calls`.
 *
 * @example
 * import type { OnStreams } from "wrapkit/authoring";
 *
 * type Delayed = OnStreams & Decorator<never, PromiseLike<unknown>>;
 */
export interface OnStreams<Calls = never> {
  /** Types only: lets `stack` see that the decorator goes on streams. */
  readonly [streams]?: true;

  // A plain function.
  <F extends ((...args: never) => Streamed) | Impossible>(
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
