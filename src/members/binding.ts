import type { MemberName, Method } from "../core/base/types.js";
import { fieldSteps, functionIn } from "../core/define/fields.js";
import type { ClassRecord } from "../core/define/records.js";
import {
  methodIn,
  misplaced,
  type ClassSite,
  type MemberSite,
  type Site,
} from "../core/define/site.js";
import type { Use } from "../core/define/use.js";
import {
  checkNoSelection,
  checkSelection,
  instanceMethods,
  isSelected,
  redefineMethod,
} from "../core/define/whole-class.js";
import { bindOnNew, hasPrivateStatics, plainMethod } from "./bind-on-new.js";
import { bindOnRead } from "./bind-on-read.js";
import { assign, Binding } from "./bound-method.js";
import { isMarked, isNestRoute } from "./marks.js";

/** @internal */
declare module "../core/define/traits.js" {
  interface DecoratorTraits {
    /** Whether the decorator puts metadata on its method only after the whole class is defined. */
    readonly marksLater?: boolean;
  }
}

/** `@legacy` marks its method only when `@reflected` runs, which may be after `@bound`. */
function awaitsMark({ members }: ClassRecord, name: MemberName): boolean {
  return members.some(
    (member) => member.name === name && member.uses.some((use) => use.traits.marksLater),
  );
}

function bindClass(use: Use, site: ClassSite): void {
  const methods = instanceMethods(site.target);
  checkSelection(use, site.target, [...methods.keys()]);
  if (use.enabled === false) return;
  const prototype = site.target.prototype as object;
  const marked: Binding[] = [];
  for (const [name, { method }] of methods) {
    if (!isSelected(use, name) || isNestRoute(method)) continue;
    const mustBeSeen = isMarked(method, prototype, name) || awaitsMark(site.record, name);
    redefineMethod(site, name, use, (member) => {
      const binding = new Binding(use, member);
      if (!mustBeSeen) return bindOnRead(binding, method);
      if (hasPrivateStatics(site.target)) {
        binding.warn(
          "makes it a getter, because the class has static #private members. That hides it from scanners, such as Nest's @OnEvent and @Cron. If one has to find it, leave it out with except.",
        );
        return bindOnRead(binding, method);
      }
      marked.push(binding);
      return plainMethod(binding, method);
    });
  }
  if (marked.length > 0) bindOnNew(site, marked);
}

function bindMember(use: Use, site: MemberSite): void {
  const { member } = site;
  const { name } = member;
  const binding = new Binding(use, member);
  if (member.kind === "field" || member.supply) {
    fieldSteps(use.name, site).push((value, instance) =>
      binding.bind(functionIn(use.name, member, value), instance),
    );
  } else if (site.redefine) {
    site.redefine((descriptor) => {
      const method = methodIn(descriptor)!;
      if (isNestRoute(method)) throw misplaced(use.name, site, "Nest would lose the route");
      binding.warnIfMarked(method);
      return bindOnRead(binding, method);
    });
  } else {
    site.onInstance?.((receiver) => {
      const method = Reflect.get(receiver, name) as Method;
      // A getter lets each subclass have a static method bound to itself.
      if (member.static) Object.defineProperty(receiver, name, bindOnRead(binding, method));
      else if (!Object.hasOwn(receiver, name))
        assign(receiver, name, binding.bind(method, receiver));
    });
  }
}

/** Ties methods to their instance. This changes the property, so it cannot be a wrapper. */
export function applyBinding(use: Use, site: Site): void {
  if (site.form === "class") return bindClass(use, site);
  checkNoSelection(use);
  if (site.form === "function") throw misplaced(use.name, site, "it has no instance");
  const { member } = site;
  if (member.kind !== "method" && member.kind !== "field" && !member.supply) {
    throw misplaced(use.name, site, "it goes on a method");
  }
  if (member.kind === "method" && member.private) {
    throw misplaced(use.name, site, "a #private method cannot be replaced, so make it a field");
  }
  if (use.enabled !== false) bindMember(use, site);
  member.uses.unshift(use);
}
