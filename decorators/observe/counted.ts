import {
  defineDecorator,
  follow,
  type CustomDecorator,
  type Member,
  type Method,
} from "../authoring/index.js";

/**
 * What `counted.of(…)` returns.
 *
 * @example
 * const wasCalled = (counter: CountedControls) => counter.count > 0;
 */
export interface CountedControls {
  /** The calls that have ended, either way, on all instances. */
  readonly count: number;
  reset(): void;
}

function withCount(fn: Method, options: object, member: Member<CountedControls>): Method {
  const tallyOf = member.state(() => ({ count: 0 }), "class");
  member.controls((self) => ({
    get count(): number {
      return tallyOf(self).count;
    },
    reset(): void {
      tallyOf(self).count = 0;
    },
  }));
  return function (...args) {
    const tally = tallyOf(this);
    const add = (): number => tally.count++;
    return follow(() => Reflect.apply(fn, this, args), { onReturn: add, onThrow: add });
  };
}

/**
 * Counts calls as they end.
 *
 * @example
 * const save = counted(() => "saved");
 * save();
 * counted.of(save).count; // 1
 */
export const counted: CustomDecorator<object, CountedControls> = defineDecorator(
  "counted",
  withCount,
  { rules: {} },
);
