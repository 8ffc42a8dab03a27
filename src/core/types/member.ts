import type { MemberKind, MemberName, Scope } from "../base/types.js";

/**
 * What a decorator is told about the function that it wraps.
 *
 * @example
 * const describe = (member: Member) => `${member.label} is ${member.async ? "async" : "sync"}`;
 */
export interface Member<Controls = unknown> {
  readonly name: MemberName;
  /**
   * Such as `"Users.find"`. Read it during a call: while a class is being defined, standard
   * decorators cannot know its name, and the label is `"find"`.
   */
  readonly label: string;
  readonly kind: MemberKind | "function";
  readonly static: boolean;
  readonly private: boolean;
  /** Whether the function under the whole stack is declared `async`, or is a stream that `streamable` makes `fn` promise. */
  readonly async: boolean;
  /** Whether that function is declared `async *`. */
  readonly stream?: boolean;
  /**
   * Declares state, and returns the function that finds it from a call's `this`.
   * It is made on first use and weakly held. Default scope: `"instance"`. With `"shared"`, all
   * that one decorator value decorates has one state.
   */
  state<State extends object>(
    create: () => State,
    scope?: Scope | "shared",
  ): (self: unknown) => State;
  /** Declares what the decorator's `.of(…)` returns. */
  controls(make: (self: unknown) => Controls): void;
}
