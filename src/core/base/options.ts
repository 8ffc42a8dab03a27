import { anObject } from "./rules.js";
import { show } from "./values.js";

/**
 * Checks an option and returns the value to use. It refuses by throwing a `TypeError` or
 * `RangeError` whose message goes on from the option's name, such as "must be even".
 */
export type Rule<T = unknown> = (value: unknown) => T;

export type Rules = Readonly<Record<string, Rule>>;

/** The options that a set of rules gives, of which those in `Needed` are always there. */
export type Read<R extends Rules, Needed extends keyof R = never> = {
  readonly [Name in keyof R]?: ReturnType<R[Name]>;
} & { readonly [Name in Needed]: ReturnType<R[Name]> };

/** Names that other libraries use, each with the option to suggest for it. */
type Aliases = Readonly<Record<string, string>>;

export function readOption<T>(owner: string, name: string, rule: Rule<T>, value: unknown): T {
  try {
    return rule(value);
  } catch (error) {
    const Kind = error instanceof RangeError ? RangeError : TypeError;
    throw new Kind(`${owner}: ${name} ${(error as Error).message}, got ${show(value)}`);
  }
}

/** Checks every option, and refuses any that has no rule. One that is `undefined` counts as left out. */
export function readOptions<R extends Rules>(
  owner: string,
  given: unknown = {},
  rules: R,
  aliases?: Aliases,
): Read<R> {
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(readOption(owner, "options", anObject, given))) {
    if (!Object.hasOwn(rules, name)) {
      const hint = suggest(name, Object.keys(rules), aliases);
      throw new TypeError(`${owner}: unknown option "${name}" (given ${show(value)}). ${hint}`);
    }
    if (value !== undefined) options[name] = readOption(owner, name, rules[name]!, value);
  }
  return options as Read<R>;
}

/** The sentence that follows a name nobody knows. */
export function suggest(name: string, known: readonly string[], aliases: Aliases = {}): string {
  const near = Object.hasOwn(aliases, name)
    ? aliases[name]
    : // A typo leaves the start or the end of a word alone.
      (known.find((word) => word.startsWith(name.slice(0, 3))) ??
      known.find((word) => word.endsWith(name.slice(-3))));
  return near ? `Did you mean "${near}"?` : `Known: ${known.join(", ") || "none"}.`;
}
