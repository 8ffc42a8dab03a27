import {
  currentCall,
  defineDecorator,
  isThenable,
  option,
  type ArgsAt,
  type Callbacks,
  type Decorator,
  type Member,
  type Method,
  type Selectable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { ForbiddenError } from "../../src/core/base/errors.js";
import { refusal } from "../../src/core/base/events.js";
import { isAsyncFunction } from "../../src/core/base/values.js";
import { failCheck } from "../../src/shared/denials.js";
import type { HandlerDecorator, HttpRequest } from "../../src/shared/request.js";

type Verdict = boolean | undefined;

type RequestLike = Pick<HttpRequest, "signal" | "raw">;

export interface Authorize {
  <At extends Where, This, Args extends unknown[], Answer extends Verdict | PromiseLike<Verdict>>(
    check: (this: ThisAt<At, This>, ...args: ArgsAt<At, Args>) => Answer,
    options?: Selectable,
  ): Decorator<
    [Answer] extends [Verdict] ? "class" | "generator" : "class",
    [Answer] extends [Verdict] ? unknown : PromiseLike<unknown>,
    // A check that takes a request also fits a handler that declares no parameter.
    Callbacks<At, This, Args extends [RequestLike] ? [RequestLike?] : Args>,
    At
  >;
  // On a handler that declares no request, or other parts of it.
  (check: (request: HttpRequest) => Verdict): HandlerDecorator;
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
      return call.race(Promise.resolve(answer).then(demand, failCheck)).then(() => call.run(fn));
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
export const authorize: Authorize = defineDecorator("authorize", withCheck, {
  rules: { check: option.callback },
  argument: "check",
  required: ["check"],
  asyncOnly: ({ check }) => isAsyncFunction(check),
  role: "guard",
  marksDenials: true,
  alwaysOn: true,
});
