// Overloads that match a common mistake, and return a message. A decorator may not return that,
// so the compiler's error is one line that holds the message. Each goes ahead of the real overloads.
import type { Duration, MemberName } from "../base/types.js";
import type { Impossible } from "./site.js";

/** An argument of the type `any`, as from parsed settings, would match a mistake's overload. For it, this adds a parameter that no call can fill. */
export type UnlessAny<Argument> = 0 extends 1 & Argument ? [never] : [];

/** Arguments meet this type first, so it has to keep the "2s" of `() => "2s"` from widening to string. */
type Durations = Impossible & (() => Duration) & Record<string, () => Duration>;

/** For a decorator that is written without its argument. Its first overloads keep a wrong option to one short error, as in `OneError`. */
export interface NeedsArgument<Message extends string> {
  <First>(
    first: First & Durations,
    second?: Durations,
    ...rest: UnlessAny<First>
  ): (...args: unknown[]) => never;
  (first: never, second?: never, third?: never): (...args: unknown[]) => never;
  (first: never, second?: never, third?: never, fourth?: never): (...args: unknown[]) => never;
  <Context>(
    value: unknown,
    context: Context & ({ kind: string; addInitializer: unknown } | Durations),
    ...rest: UnlessAny<Context>
  ): Record<Message, true>;
  (target: object, name: MemberName, descriptor: object): Record<Message, true>;
}

type NoFunction =
  string | number | boolean | bigint | symbol | null | (object & { call?: undefined });

/** For a decorator of methods that is put on a getter. */
export interface NotOnGetter<Message extends string> {
  <Context>(
    value: unknown,
    context: Context & { kind: "getter" },
    ...rest: UnlessAny<Context>
  ): Record<Message, true>;
  <Descriptor>(
    target: object,
    name: MemberName,
    descriptor: Descriptor & { value?: NoFunction | undefined },
    ...rest: UnlessAny<Descriptor>
  ): Record<Message, true>;
}
