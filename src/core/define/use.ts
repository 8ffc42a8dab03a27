import { anObject, lateRule, readOption, readOptions, type Rules } from "../base/options.js";
import { flagOrCallback, memberNames, syncCallback } from "../base/rules.js";
import type { MemberName, Method } from "../base/types.js";
import { isFunction, isPlainObject } from "../base/values.js";
import type { Member } from "../types/member.js";
import { goesOn, type DecoratorTraits } from "./traits.js";

/** A user's `wrap` function: it returns the wrapper for one function. */
export type Wrap<Options = object, Controls = unknown> = (
  fn: Method,
  options: Options,
  member: Member<Controls>,
) => Method;

/** The `wrap` functions from `streamable`, each with the test of which options need its form for streams. */
export const streamForms = new WeakMap<object, (options: object) => boolean>();

/**
 * One use of a decorator, such as the value of `retry({ attempts: 5 })`. A saved decorator is one
 * use, however many members it goes on.
 */
export interface Use {
  readonly name: string;
  /** The options as the user wrote them. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The decorator's own options, as its rules returned them. */
  readonly checked: object;
  readonly wrap: Wrap;
  readonly traits: DecoratorTraits;
  /** Whether it was written without brackets. All the bare uses of a decorator are one value. */
  readonly isBare?: boolean;
  readonly role?: DecoratorTraits["role"];
  readonly enabled?: boolean | Method | undefined;
  readonly only?: readonly MemberName[] | undefined;
  readonly except?: readonly MemberName[] | undefined;
}

/** A use of a decorator that is only recorded and wraps nothing. */
export function recordedUse(name: string, options: object, traits: DecoratorTraits = {}): Use {
  const written = Object.freeze({ ...options });
  return { name, options: written, checked: {}, wrap: (fn) => fn, traits };
}

const enabledRule = lateRule((value, owner, name) =>
  isFunction(value) ? readOption(owner, name, syncCallback, value) : flagOrCallback(value),
);

/** The arguments of a decorator that is used bare, which can be told from those of `@decorator()`. */
export const BARE: readonly unknown[] = [];

/** Gathers the arguments of `@decorator(…)` into one options object. */
function optionsIn(
  owner: string,
  { argument, required = [] }: DecoratorTraits,
  args: readonly unknown[],
): Record<string, unknown> {
  const leads = argument && (required.includes(argument) || !isPlainObject(args[0]));
  const [options = {}, ...more] = leads ? args.slice(1) : args;
  if (more.length > 0) throw new TypeError(`${owner}: too many arguments`);
  return {
    ...(leads && args[0] !== undefined && { [argument]: args[0] }),
    ...readOption(owner, "options", anObject, options),
  };
}

/** The decorator's own rules, and those for the options that the core handles. */
function rulesFor(traits: DecoratorTraits, given: object): Rules {
  const unchecked = Object.keys(given).filter((name) => name !== "enabled");
  const own =
    traits.rules ?? Object.fromEntries(unchecked.map((name) => [name, (value: unknown) => value]));
  return {
    ...own,
    ...(!traits.alwaysOn && { enabled: enabledRule }),
    ...(goesOn(traits, "class") && { only: memberNames, except: memberNames }),
  };
}

/** Checks the arguments of `@decorator(…)` against the decorator's traits. */
export function readUse(
  name: string,
  wrap: Wrap,
  traits: DecoratorTraits,
  args: readonly unknown[],
): Use {
  const owner = `@${name}`;
  const options = Object.freeze(optionsIn(owner, traits, args));
  const all = readOptions(owner, options, rulesFor(traits, options), traits.aliases);
  const { enabled, only, except, ...checked } = all as Pick<Use, "enabled" | "only" | "except">;
  if (only && except) throw new TypeError(`${owner}: give only or except, not both`);

  const missing = traits.required?.find((option) => !(option in checked));
  const problem = missing ? `${missing} is required` : traits.conflict?.(checked);
  if (problem) throw new TypeError(`${owner}: ${problem}`);
  return {
    name,
    options,
    checked,
    wrap,
    traits,
    role: traits.role,
    isBare: args === BARE,
    enabled,
    only,
    except,
  };
}
