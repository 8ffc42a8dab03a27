// What guards, and decorators that share a result, need beyond the rules for all.
import { applyUsage, misplaced, wrapMethods } from "./apply.js";
import type { ClassSite, Site } from "./protocols.js";
import { labelOf, membersOf } from "./class-record.js";
import type { MemberRecord, Role } from "./class-record.js";
import type { Usage } from "./use.js";
import { ForbiddenError } from "../base/errors.js";
import { functionIn } from "./fields.js";
import { addLayer } from "./layer.js";
import type { Place } from "./member.js";
import type { Method } from "../base/types.js";
import { isObject } from "../base/values.js";
import { isSelected } from "./whole-class.js";

/** Refuses a decorator that would answer a caller whom a guard below it has not checked. */
export function checkOrder(
  name: string,
  label: string,
  below: readonly { name: string; role?: Role | undefined }[],
): void {
  const guard = below.find(({ role }) => role === "guard");
  if (guard) {
    throw new TypeError(
      `@${name} above @${guard.name} on ${label} would share a result with callers who were never checked: put @${guard.name} above @${name}`,
    );
  }
}

export function isRoute(member: MemberRecord): boolean {
  return member.decorations.some(({ role }) => role === "route");
}

/** Puts a guard around a route that the guard did not meet when it was applied. */
export function guardRoute(guard: Usage, handler: Method, place: Place): Method {
  return addLayer(guard, handler, place, true);
}

/** Guards the routes that the class has now. A subclass's are guarded when it is mounted. */
function guardClass(usage: Usage, site: ClassSite): void {
  const routes = membersOf(site.target).filter(isRoute);
  if (routes.length === 0 && !usage.only && !usage.except) {
    throw misplaced(usage.name, site, "with no routes, name the methods by only or except");
  }
  wrapMethods(usage, site, routes.length > 0 ? routes.map(({ name }) => name) : undefined);
  (site.record.guards ??= []).unshift(usage);
  for (const member of routes) {
    if (member.home !== site.record || !member.steps || !isSelected(usage, member.name)) continue;
    member.steps.push((value) => guardRoute(usage, functionIn(usage.name, member, value), member));
    member.decorations.unshift(usage);
  }
}

export function applyByRole(usage: Usage, site: Site): void {
  if (usage.role === "shares" && site.form === "member") {
    checkOrder(usage.name, labelOf(site.member), site.member.decorations);
  }
  const guardsClass = usage.role === "guard" && site.form === "class" && usage.on.includes("class");
  if (guardsClass) guardClass(usage, site);
  else applyUsage(usage, site);
}

const failedChecks = new WeakSet<object>();

/** Rethrows what a guard's check threw, marked so that nothing answers in the guard's place. */
export function failCheck(error: unknown): never {
  if (isObject(error)) failedChecks.add(error);
  throw error;
}

/** Whether an error means that a guard did not admit the caller. */
export function isDenial(error: unknown): boolean {
  return error instanceof ForbiddenError || failedChecks.has(error as object);
}
