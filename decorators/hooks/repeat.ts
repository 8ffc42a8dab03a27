import { callerOf } from "../../src/core/call/call.js";
import type { Caller } from "../../src/core/call/call.js";
import type { Decorator, Switchable } from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import { isThenable } from "../../src/core/base/outcome.js";
import { count } from "../../src/core/base/rules.js";
import type { Method } from "../../src/core/base/types.js";
import { resume } from "../../src/core/call/waits.js";

export type Repeat = (times: number, options?: Switchable) => Decorator;

async function finish(fn: Method, caller: Caller, first: unknown, left: number): Promise<unknown> {
  let result = await first;
  for (let run = 0; run < left; run++) result = await resume(caller, fn);
  return result;
}

function withRepeats(fn: Method, { times }: { times: number }, member: Member): Method {
  return function (...args) {
    for (let left = times - 1; ; left--) {
      const result = Reflect.apply(fn, this, args);
      if (left === 0) return result;
      if (isThenable(result)) {
        return finish(fn, callerOf(member, this, args), result, left);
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
  rules: { times: count },
  argument: "times",
  required: ["times"],
  on: ["method"],
});
