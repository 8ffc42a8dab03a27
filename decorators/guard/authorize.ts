import {
  currentCall,
  defineDecorator,
  isThenable,
  option,
  streamable,
  type ArgsAt,
  type Callbacks,
  type Decorator,
  type Member,
  type Method,
  type Selectable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { ForbiddenError } from "../../src/failures/decorator-errors.js";
import { refusal } from "../../src/events/events.js";
import { isAsyncFunction } from "../../src/core/base/values.js";
import { failCheck } from "../../src/failures/denials.js";
import type { HandlerDecorator, HttpRequest } from "../../src/request-reply/request.js";

type Verdict = boolean | undefined;

type RequestLike = Pick<HttpRequest, "signal" | "raw">;

/** A check that takes a request also fits a handler that declares no parameter. */
type Checks<At, This, Args extends unknown[]> = Callbacks<
  At,
  This,
  Args extends [RequestLike] ? [RequestLike?] : Args
>;

export interface Authorize {
  <At extends Where, This, Args extends unknown[], Answer extends Verdict | PromiseLike<Verdict>>(
    check: (this: ThisAt<At, This>, ...args: ArgsAt<At, Args>) => Answer,
    options?: Selectable,
  ): Decorator<
    [Answer] extends [Verdict] ? "class" | "generator" : "class",
    [Answer] extends [Verdict] ? unknown : PromiseLike<unknown>,
    Checks<At, This, Args>,
    At,
    "streams"
  >;
  // On a handler that declares no request, or other parts of it.
  (check: (request: HttpRequest) => Verdict): HandlerDecorator;
}

function isAsync({ check }: { check: Method }): boolean {
  return isAsyncFunction(check);
}

function withCheck(fn: Method, { check }: { check: Method }, member: Member): Method {
  const demand = (answer: unknown): void => {
    if (answer !== true) throw refusal(new ForbiddenError(member.label));
  };
  return function (...args) {
    let answer: unknown;
    try {
      answer = Reflect.apply(check, this, args);
    } catch (error) {
      failCheck(error);
    }
    if (isThenable(answer)) {
      const call = currentCall(member, this, args);
      return call.after(Promise.resolve(answer).then(demand, failCheck), () => call.run(fn));
    }
    demand(answer);
    return Reflect.apply(fn, this, args);
  };
}

/**
 * Admits a call only if the check answers exactly `true`, and otherwise refuses it with
 * `ForbiddenError`. What the check throws is rethrown. On a controller it guards every route.
 *
 * @example
 * class Documents {
 *   @authorize((user) => user.role === "admin") remove(user: { role: string }, id: string) {}
 * }
 */
export const authorize: Authorize = defineDecorator("authorize", streamable(withCheck, isAsync), {
  rules: { check: option.callback },
  argument: "check",
  required: ["check"],
  asyncOnly: isAsync,
  role: "guard",
  marksDenials: true,
  alwaysOn: true,
  keepsFrame: true,
});
