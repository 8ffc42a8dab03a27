import { isPromise, isThenable } from "./outcome.js";
import { isFunction, isPlainObject, noop, show } from "./values.js";

/**
 * Checks an option and returns the value to use. It refuses by throwing a `TypeError` or
 * `RangeError` whose message goes on from the option's name, such as "must be even".
 */
export type Rule<T = unknown> = (value: unknown) => T;

/** A rule that takes the values which pass `test`, as they are. */
export function rule<T>(expected: string, test: (value: unknown) => boolean): Rule<T> {
  return (value) => {
    if (test(value)) return value as T;
    throw new TypeError(`must be ${expected}`);
  };
}

export const anObject = rule<Record<string, unknown>>("a plain object", isPlainObject);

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

/** A callback returned a promise where its answer was needed at once. */
export class PromiseAnswer extends TypeError {}

/** A promise of any library. An instance that is only thenable, such as a Fastify app, may be a key. */
function isAnyPromise(value: unknown): boolean {
  return isThenable(value) && ("catch" in value || isPlainObject(value));
}

/** Passes a callback's answer on, unless it is a promise, which would always count as true or as new. */
export function syncAnswer(owner: string, name: string, answer: unknown): unknown {
  const promise: unknown = Array.isArray(answer) ? answer.find(isAnyPromise) : answer;
  if (!isAnyPromise(promise)) return answer;
  if (isPromise(promise)) promise.catch(noop);
  throw new PromiseAnswer(`${owner}: ${name} returned a promise, but has to answer at once`);
}

/** Gives an option's value for the `this` of a call. */
export type PerCall<T> = ((self: unknown) => T) & {
  /** Whether the option was given as a function, so that its value may change. */
  readonly varies: boolean;
};

type Answers<Options> = {
  readonly [Name in keyof Options]: NonNullable<Options[Name]> extends PerCall<infer T>
    ? T | Extract<Options[Name], undefined>
    : Options[Name];
};

/**
 * Asks for all the `fromInstance` options of a decorator at once, and passes the options with their
 * values through `make`. Where all are literals that happens once, so they cost a call nothing.
 */
export function perCallOptions<Options extends object, Made>(
  options: Options,
  make: (answers: Answers<Options>) => Made,
): PerCall<Made> {
  const varying = Object.entries(options).filter(
    (entry): entry is [string, PerCall<unknown>] => isFunction(entry[1]) && "varies" in entry[1],
  );
  const ask = (self: unknown): Made => {
    const answers: Record<string, unknown> = { ...(options as object) };
    for (const [name, valueFor] of varying) answers[name] = valueFor(self);
    return make(answers as Answers<Options>);
  };
  if (varying.some(([, { varies }]) => varies)) return Object.assign(ask, { varies: true });
  const made = ask(undefined);
  return Object.assign(() => made, { varies: false });
}
