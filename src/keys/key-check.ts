// A `key` that returns nothing or a promise must not compile. A conditional type alone cannot say
// so: on a key of a class's type parameter it stays unresolved, and would refuse a right key.
//
// So a factory declares `Verdict extends KeyVerdict<Key> = NoProblem`. An empty object fits a
// `Partial` of an unresolved type, and then stays. It does not fit the message for a wrong key, so
// TypeScript puts that message in its place.

type KeyProblem<Key> = 0 extends 1 & Key
  ? unknown
  : [Key] extends [undefined]
    ? unknown
    : [Key] extends [void]
      ? "key returns nothing"
      : [Extract<Key, PromiseLike<unknown>>] extends [never]
        ? unknown
        : "key returns a promise";

export type KeyVerdict<Key> = Partial<
  KeyProblem<Key extends (...args: never) => infer Made ? Made : unknown>
>;

export type NoProblem = Record<never, never>;

/**
 * Infers a `key` option's whole type, and refuses the options if the verdict is a message. A second
 * signature here would make TypeScript give the key's last parameter an array type.
 */
export type KeyCheck<Key, Verdict> = { key?: Key | undefined } & VerdictCheck<Verdict>;

export type VerdictCheck<Verdict> = [Verdict] extends [string]
  ? { [Message in Verdict]: true }
  : unknown;
