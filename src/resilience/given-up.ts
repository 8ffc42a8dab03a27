import { getOrCreate } from "../core/base/collections.js";
import { isObject, withCauses } from "../core/base/values.js";
import type { Member } from "../core/define/member.js";

let time = 0;

/** A number above every earlier one. It orders attempts exactly, which a clock would not. */
export function tick(): number {
  return ++time;
}

/** A call that ran out of attempts. Its times are ticks. */
interface Surrender {
  readonly member: Member;
  readonly began: number;
  readonly ended: number;
}

/**
 * The errors that one `@retry` gave up on. Where its methods call one another, as on a class, the
 * outer call would otherwise repeat all of the inner call's attempts.
 */
export class GivenUp {
  readonly #byError = new WeakMap<object, Surrender>();

  add(error: unknown, member: Member, began: number): void {
    if (isObject(error)) this.#byError.set(error, { member, began, ended: tick() });
  }

  /** Whether the error, or a cause of it, was given up on during an attempt that began at `since`. */
  has(error: unknown, member: Member, since: number): boolean {
    return withCauses(error).some((each) => {
      const other = this.#byError.get(each);
      // Calls of one method may run side by side and fail with one error object. Only a call that
      // began during the attempt can be a part of it.
      return other !== undefined && (other.member === member ? other.began : other.ended) > since;
    });
  }
}

const byOptions = new WeakMap<object, GivenUp>();

/** Each use of `@retry` has an options object of its own, however many methods it is on. */
export function givenUpBy(options: object): GivenUp {
  return getOrCreate(byOptions, options, () => new GivenUp());
}
