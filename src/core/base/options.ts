import { anObject, type Rule } from "./rules.js";
import { show } from "./values.js";

export type Rules = Readonly<Record<string, Rule>>;

/**
 * The options that a wrapper gets from a set of rules. Those in `Needed` are always there.
 *
 * @example
 * import { option, type Checked } from "wrapkit/authoring";
 *
 * const rules = { wait: option.duration, log: option.flag };
 * const options: Checked<typeof rules, "wait"> = { wait: 250 };
 */
export type Checked<R extends Rules, Needed extends keyof R = never> = {
  readonly [Name in keyof R]?: ReturnType<R[Name]>;
} & { readonly [Name in Needed]: ReturnType<R[Name]> };

/** Names that other libraries use, each with the option to suggest for it. */
type Aliases = Readonly<Record<string, string>>;

/** A rule that checks a function's answers later, and so needs the names for its errors. */
type LateRule<T> = (value: unknown, owner?: string, name?: string) => T;

/** Only these rules are given the names. A user's may be a function such as `parseInt`. */
const lateRules = new WeakSet<object>();

export function lateRule<T>(rule: (value: unknown, owner: string, name: string) => T): Rule<T> {
  const late: LateRule<T> = (value, owner = "A decorator", name = "option") =>
    rule(value, owner, name);
  lateRules.add(late);
  return late;
}

export function readOption<T>(owner: string, name: string, rule: Rule<T>, value: unknown): T {
  try {
    return lateRules.has(rule) ? (rule as LateRule<T>)(value, owner, name) : rule(value);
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
): Checked<R> {
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(readOption(owner, "options", anObject, given))) {
    if (!Object.hasOwn(rules, name)) {
      const hint = suggest(name, Object.keys(rules), aliases);
      throw new TypeError(`${owner}: unknown option "${name}" (given ${show(value)}). ${hint}`);
    }
    if (value !== undefined) options[name] = readOption(owner, name, rules[name]!, value);
  }
  return options as Checked<R>;
}

/** The "Did you mean" hint for an unknown name, or else the list of known ones. */
export function suggest(name: string, known: readonly string[], aliases: Aliases = {}): string {
  const near = Object.hasOwn(aliases, name)
    ? aliases[name]
    : // A misspelt name usually keeps its first or its last three letters.
      (known.find((word) => word.startsWith(name.slice(0, 3))) ??
      known.find((word) => word.endsWith(name.slice(-3))));
  return near ? `Did you mean "${near}"?` : `Known: ${known.join(", ") || "none"}.`;
}
