import { ForbiddenError } from "../base/errors.js";
import type { Method } from "../base/types.js";
import { isObject } from "../base/values.js";
import { addLayer } from "./add-layer.js";
import { membersOf } from "./class-record.js";
import { functionIn } from "./fields.js";
import type { MemberRecord } from "./member-record.js";
import { misplaced, type ClassSite } from "./site.js";
import type { Use } from "./use.js";
import { isSelected, wrapMethods } from "./whole-class.js";

export function isRoute(member: MemberRecord): boolean {
  return member.uses.some(({ role }) => role === "route");
}

/** Puts a guard around a route's handler that the guard did not wrap when it was applied. */
export function guardRoute(guard: Use, handler: Method, member: MemberRecord): Method {
  return addLayer(guard, handler, member, { wholeClass: true });
}

/** Guards the routes that the class has now. A subclass's are guarded when it is mounted. */
export function guardClass(guard: Use, site: ClassSite): void {
  const routes = membersOf(site.target).filter(isRoute);
  if (routes.length === 0 && !guard.only && !guard.except) {
    throw misplaced(guard.name, site, "with no routes, name the methods by only or except");
  }
  wrapMethods(guard, site, routes.length > 0 ? routes.map(({ name }) => name) : undefined);
  site.record.guards.unshift(guard);
  for (const member of routes) {
    if (member.home !== site.record || !member.steps || !isSelected(guard, member.name)) continue;
    member.steps.push((value) => guardRoute(guard, functionIn(guard.name, member, value), member));
    member.uses.unshift(guard);
  }
}

const failedChecks = new WeakSet<object>();

/** Rethrows what a guard's check threw, marked so that `@fallback` gives no substitute for it. */
export function failCheck(error: unknown): never {
  if (isObject(error)) failedChecks.add(error);
  throw error;
}

/** Whether an error means that a guard did not admit the caller. */
export function isDenial(error: unknown): boolean {
  return error instanceof ForbiddenError || failedChecks.has(error as object);
}
