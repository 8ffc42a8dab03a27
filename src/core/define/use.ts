import type { Decoration } from "./class-record.js";
import type { BareMember, Member } from "./member.js";
import { readOptions } from "../base/options.js";
import type { Rule, Rules } from "../base/options.js";
import { flagOrCallback, memberNames } from "../base/rules.js";
import type { MemberName, Method } from "../base/types.js";

/** What a decorator can go on. `"method"` takes in function fields and plain functions. */
export type Target = "method" | "generator" | "class" | "getter" | "setter" | "accessor";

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
  readonly on?: readonly Target[];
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
}

export type Wrap<Options, Controls = unknown> = (
  fn: Method,
  options: Options,
  member: Member<Controls>,
) => Method;

export type BareWrap<Options> = (fn: Method, options: Options, member: BareMember) => Method;

/** The options that the core handles for every decorator. */
export interface CoreOptions {
  readonly enabled?: boolean | Method;
  readonly only?: readonly MemberName[];
  readonly except?: readonly MemberName[];
}

/** A decorator together with the options of one use of it. */
export interface Usage
  extends Decoration, CoreOptions, Pick<DecoratorTraits, "asyncOnly" | "above"> {
  readonly wrap: BareWrap<object>;
  readonly on: readonly Target[];
  /** The options as the rules have read them. */
  readonly read: object;
}

/** Reads a decorator's options object, with the options that every decorator has. */
export function readUsage(
  name: string,
  wrap: BareWrap<object>,
  traits: DecoratorTraits,
  given: unknown,
): Usage {
  const { on = ["method", "generator", "class"] } = traits;
  const rules = {
    ...traits.rules,
    ...(!traits.alwaysOn && { enabled: flagOrCallback }),
    ...(on.includes("class") && { only: memberNames, except: memberNames }),
  } as Rules;
  const { enabled, only, except, ...read } = readOptions(
    `@${name}`,
    given,
    rules,
    traits.aliases,
  ) as CoreOptions;
  if (only && except) throw new TypeError(`@${name}: give only or except, not both`);
  const options = Object.freeze({ ...(given as object) });
  return { ...traits, name, options, wrap, on, read, enabled, only, except };
}
