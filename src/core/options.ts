import { isPlainObject, show } from "./values.js";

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

export interface OptionsSpec {
  /** A rule for each option. Any other option is refused. */
  readonly rules: Rules;
  readonly required?: readonly string[] | undefined;
  /** Names that other libraries use, each with the option to suggest for it. */
  readonly aliases?: Readonly<Record<string, string>> | undefined;
}

export function expectOptions(owner: string, given: unknown = {}): Record<string, unknown> {
  if (isPlainObject(given)) return given;
  throw new TypeError(`${owner}: options must be an object, got ${show(given)}`);
}

export function readOption<T>(owner: string, name: string, rule: Rule<T>, value: unknown): T {
  try {
    return rule(value);
  } catch (error) {
    const Kind = error instanceof RangeError ? RangeError : TypeError;
    throw new Kind(`${owner}: ${name} ${(error as Error).message}, got ${show(value)}`);
  }
}

/** Checks every option. One that is `undefined` counts as left out. */
export function readOptions<R extends Rules>(
  owner: string,
  given: unknown,
  spec: OptionsSpec & { readonly rules: R },
): Read<R> {
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(expectOptions(owner, given))) {
    const rule = Object.hasOwn(spec.rules, name) && spec.rules[name];
    if (!rule) {
      const hint = suggest(name, Object.keys(spec.rules), spec.aliases);
      throw new TypeError(`${owner}: unknown option "${name}" (given ${show(value)}). ${hint}`);
    }
    if (value !== undefined) options[name] = readOption(owner, name, rule, value);
  }
  for (const name of spec.required ?? []) {
    if (!(name in options)) throw new TypeError(`${owner}: ${name} is required`);
  }
  return options as Read<R>;
}

/** The sentence that follows a name nobody knows. */
export function suggest(
  name: string,
  known: readonly string[],
  aliases: OptionsSpec["aliases"] = {},
): string {
  const near = Object.hasOwn(aliases, name)
    ? aliases[name]
    : known.find((candidate) => isTypo(name.toLowerCase(), candidate.toLowerCase()));
  return near ? `Did you mean "${near}"?` : `Known: ${known.join(", ") || "none"}.`;
}

/** Whether two words differ in one spot only, by a letter or two. */
function isTypo(a: string, b: string): boolean {
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  let tail = 0;
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return head + tail >= Math.max(2, a.length - 2, b.length - 2);
}
