// `@fallback` may not give its substitute to a caller whom a guard below it would refuse. A failure
// does not show that the guards admitted the call: an open circuit or a timeout between the two
// ends it before they have answered. So the guards are asked again, without running the method.
import { hasCode } from "../core/base/errors.js";
import { isThenable, outcomeOf } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { isObject } from "../core/base/values.js";
import { signalIn } from "../core/call/signals.js";
import { addLayer } from "../core/define/add-layer.js";
import { layerBehind } from "../core/define/layer.js";
import type { Member } from "../core/types/member.js";

/** @internal */
declare module "../core/define/traits.js" {
  interface DecoratorTraits {
    /** Whether a guard only checks, and passes what its check throws through `failCheck`. */
    readonly marksDenials?: boolean;
  }
}

type WhenAdmitted = (
  self: unknown,
  args: unknown[],
  error: unknown,
  give: () => unknown,
) => unknown;

/** What stands in for the method throws this, so that no `@validate({ returns })` has a result to judge. */
const ADMITTED = new Error("The guards admitted the call");

/** Returns the function that calls `give` once the guards below the member's layer admit the caller. */
export function guardRecheck(member: Member): WhenAdmitted {
  const layer = layerBehind(member);
  const below = layer.uses.slice(1);
  const upToGuards = below.slice(0, below.map(({ role }) => role).lastIndexOf("guard") + 1);
  if (upToGuards.length === 0) return (_self, _args, _error, give) => give();

  // `@validate` above a guard is asked too, because the guard judges the parsed arguments.
  const checks = upToGuards.filter(({ role, traits }) => role === "guard" || traits.alwaysOn);
  // A copy of the record, so that these layers do not take the place of the real ones' controls.
  const record = { ...layer.record, async: member.async, stream: false, inherited: false };
  const ask = checks.reduceRight<Method>(
    (inner, use) => addLayer(use, inner, record, { wholeClass: true }),
    () => {
      throw ADMITTED;
    },
  );
  // With nothing but `@authorize` in between, an error that is no denial has come through it.
  const isDirect = upToGuards.every(({ traits }) => traits.marksDenials);

  return (self, args, error, give) => {
    const isAbort = signalIn(args)?.aborted === true || hasCode(error, "TIMEOUT");
    if (isDirect && isObject(error) && !isAbort) return give();
    const conclude = (answer: unknown): unknown => {
      if (answer === ADMITTED) return give();
      throw answer;
    };
    const { failed, value } = outcomeOf(() => Reflect.apply(ask, self, args));
    if (failed) return conclude(value);
    // A guard that answers in the method's place has refused the call.
    return isThenable(value)
      ? Promise.resolve(value).then(() => conclude(error), conclude)
      : conclude(error);
  };
}
