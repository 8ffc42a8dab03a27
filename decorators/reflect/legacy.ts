import { readOption } from "../../src/core/base/options.js";
import { callback } from "../../src/core/base/rules.js";
import type { MemberName } from "../../src/core/base/types.js";
import { readSite } from "../../src/core/define/protocols.js";
import { misplaced } from "../../src/core/define/site.js";
import { applyInTurn } from "../../src/introspect/stack.js";
import { recordedUse } from "../../src/core/define/use.js";
import { deferLegacy, isWaiting } from "../../src/reflect/legacy-bridge.js";

export type LegacyDecorator = (target: never, name: never, descriptor: never) => unknown;

export interface Bridged {
  (value: unknown, context: ClassMemberDecoratorContext): void;
  (target: object, name: MemberName, descriptor?: PropertyDescriptor): void;
}

/**
 * Runs a member decorator that was written for `experimentalDecorators` under standard decorators.
 * The class needs `@reflected`, which is when it runs.
 *
 * @example
 * import { IsEmail } from "class-validator";
 * import { legacy, reflected } from "wrapkit/reflect";
 *
 * @reflected
 * class Signup {
 *   @legacy(IsEmail()) email = "";
 * }
 */
export function legacy(decorator: LegacyDecorator): Bridged {
  const run = readOption("@legacy", "its argument", callback, decorator);
  return (...args: unknown[]): unknown => {
    const site = readSite("legacy", args);
    if (site.form !== "member" || site.member.private) {
      throw misplaced("legacy", site, "it goes on a member that is not #private");
    }
    const { member } = site;
    member.uses.unshift(recordedUse("legacy", { decorator }, { marksLater: true }));
    if (site.legacy) return applyInTurn([run], args);

    deferLegacy(site, run);
    // Without this, a forgotten @reflected would switch a validator off in silence.
    site.onInstance?.(() => {
      if (isWaiting(member.home)) throw misplaced("legacy", site, "its class needs @reflected");
    });
    return site.result;
  };
}
