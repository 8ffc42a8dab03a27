import {
  currentCall,
  defineDecorator,
  isThenable,
  option,
  type Call,
  type Decorator,
  type Member,
  type Method,
  type Switchable,
} from "../authoring/index.js";

export type Repeat = (times: number, options?: Switchable) => Decorator;

async function finish(fn: Method, call: Call, first: unknown, left: number): Promise<unknown> {
  let result = await first;
  for (let run = 0; run < left; run++) result = await call.run(fn);
  return result;
}

function withRepeats(fn: Method, { times }: { times: number }, member: Member): Method {
  return function (...args) {
    for (let left = times - 1; ; left--) {
      const result = Reflect.apply(fn, this, args);
      if (left === 0) return result;
      if (isThenable(result)) {
        return finish(fn, currentCall(member, this, args), result, left);
      }
    }
  };
}

/**
 * Runs a method several times in turn, awaiting each run, and gives the last result.
 *
 * @example
 * class Bell {
 *   @repeat(3) ring() {}
 * }
 */
export const repeat: Repeat = defineDecorator("repeat", withRepeats, {
  rules: { times: option.count },
  argument: "times",
  required: ["times"],
  on: ["method"],
});
