import { getOrCreate } from "../base/collections.js";
import type { Rule } from "../base/options.js";
import type { Method } from "../base/types.js";
import type { Member } from "../types/member.js";

/** What a decorator can go on. `"method"` includes function fields and plain functions. */
export type Decoratable = "method" | "generator" | "class" | "getter" | "setter" | "accessor";

/** Options as the user wrote them. */
type Written = Readonly<Record<string, unknown>>;

type Refusals = readonly (string | number)[];

/**
 * What {@link defineDecorator} should check and enforce for a decorator.
 *
 * @example
 * const traits: DecoratorTraits = { on: ["method"], asyncOnly: true };
 */
export interface DecoratorTraits<Options = object> {
  /**
   * A function for each option, which returns the value to use or throws an error such as
   * "must be even". With rules, any other option is refused. Without, options pass unchecked.
   */
  readonly rules?: { readonly [Name in keyof Options]?: Rule<Options[Name]> };
  /** Options that must be given. The decorator then has no bare form. */
  readonly required?: readonly string[];
  /** Wrong option names, each with the option to suggest in the error. */
  readonly aliases?: Readonly<Record<string, string>>;
  /** The option that is passed ahead of the options object, as in `@timeout("2s")`. */
  readonly argument?: string;
  /** Checks the options against each other, and returns what is wrong with them. */
  readonly conflict?: (options: Options) => string | undefined;
  /** Default: `["method", "generator", "class"]`. */
  readonly on?: readonly Decoratable[];
  /** Whether the decorator must wait, so that the function and its wrapper return promises. */
  readonly asyncOnly?: boolean | ((options: Options) => boolean);
  /**
   * A `"guard"` refuses callers, and on a controller covers exactly the routes. A decorator that
   * `"shares"` one result between callers may not stand above a guard.
   */
  readonly role?: "guard" | "shares";
  /** Leaves out the `enabled` option, for a decorator that must not be switched off. */
  readonly alwaysOn?: boolean;
  /** Adapts the wrapper of each decorator that is stacked above this one. */
  readonly above?: (wrapper: Method) => Method;
  /**
   * What the decorator can refuse a call with, for `openApi` to list: the `code` of one of wrapkit's
   * errors, such as `"RATE_LIMITED"`, or the `status` of your own. A guard's `"FORBIDDEN"` is implied.
   */
  readonly refuses?: Refusals | ((options: Options) => Refusals);
  /**
   * @internal Whether the wrapper may wait before it calls on. Default: whether it has to return a
   * promise. One that waits only after a failure needs no frame until then.
   */
  readonly waits?: boolean | "after a failure";
  /** @internal Whether the wrapper calls on only at once or through its `Call`, so that no `await` loses its frame. */
  readonly keepsFrame?: boolean;
  /** @internal Makes a member's `state` and `controls`. `defineDecorator` sets it. */
  readonly stateParts?: (member: Member) => Pick<Member, "state" | "controls">;
  /** @internal Returns why the decorator may not stand above another, going on from "@this above @other". */
  readonly conflictBelow?: (
    other: { traits: DecoratorTraits; options: Written },
    own: Written,
  ) => string | undefined;
  /** @internal Whether the decorator holds calls back, and runs them outside any transaction. */
  readonly holds?: boolean;
  /**
   * @internal Marks a decorator that may start a transaction. It may adapt the function that it
   * wraps, and the one that each decorator above it wraps.
   */
  readonly commits?: (fn: Method, member: Member) => Method;
  /** @internal Looks at what the function gives, to warn of a result that the decorator cannot act on. */
  readonly checkResult?: (member: Member, result: unknown) => void;
}

const DEFAULT_TARGETS: readonly Decoratable[] = ["method", "generator", "class"];

export function goesOn({ on = DEFAULT_TARGETS }: DecoratorTraits, target: Decoratable): boolean {
  return on.includes(target);
}

/** How `wrapkit/testing` has changed one decorator. */
export interface Switches {
  /** How many `bypass` calls for the decorator have not been undone. */
  bypasses: number;
  /** Takes the place of the backoff of `@retry`. */
  sleep?: (call: { readonly self: unknown }, options: object) => Promise<void>;
}

const switches = new WeakMap<DecoratorTraits, Switches>();

/** Each decorator has a traits object of its own, which identifies it. */
export function switchesOf(traits: DecoratorTraits): Switches {
  return getOrCreate(switches, traits, () => ({ bypasses: 0 }));
}

/** What each decorator from `defineDecorator` was defined with. */
export const definitions = new WeakMap<object, { name: string; traits: DecoratorTraits }>();
