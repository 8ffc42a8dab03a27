import type { Method } from "../authoring/index.js";
import { readOption, rule } from "../../src/core/base/options.js";
import type { AnyFunction, Literal, MemberName } from "../../src/core/base/types.js";
import { fieldSteps } from "../../src/core/define/fields.js";
import { alwaysCalled } from "../../src/core/define/protocols.js";
import { misplaced } from "../../src/core/define/site.js";
import { recordedUse } from "../../src/core/define/use.js";
import {
  partialSupplier,
  type PartialMethodDecorator,
} from "../../src/functional/partial-method.js";
import { checkBound } from "../../src/functional/placeholders.js";

export type PartialMethod = <Which extends MemberName | AnyFunction, Bound extends Literal[]>(
  method: Which,
  ...bound: Bound
) => PartialMethodDecorator<Which, Bound>;

const target = rule<MemberName | Method>("a method's name or a function", (value) =>
  ["string", "symbol", "function"].includes(typeof value),
);

/**
 * Fills a field or an accessor with a partial of a method, bound to the instance. The method is
 * looked up on each call, so its decorators and overrides apply.
 *
 * @example
 * class Mailer {
 *   send(priority: "normal" | "urgent", to: string) {}
 *   @partialMethod("send", "urgent") sendUrgent!: (to: string) => void;
 * }
 */
export const partialMethod: PartialMethod = alwaysCalled(
  "partialMethod",
  "method",
  ([first, ...bound]) => {
    const method = readOption("@partialMethod", "the target", target, first);
    checkBound("@partialMethod", bound);
    return (site) => {
      if (site.form !== "member" || !["field", "accessor"].includes(site.member.kind)) {
        throw misplaced("partialMethod", site, "it goes on a field or an accessor");
      }
      const { member } = site;
      if (member.supply ?? method === member.name) {
        throw misplaced("partialMethod", site, "it needs exactly one target, other than itself");
      }
      fieldSteps("partialMethod", site);
      member.supply = partialSupplier(member, method, bound);
      member.uses.unshift(recordedUse("partialMethod", { method, args: Object.freeze(bound) }));
    };
  },
);
