import type { Method } from "../core/base/types.js";
import { addLayer } from "../core/define/add-layer.js";
import { functionIn } from "../core/define/fields.js";
import { membersOf, type MemberRecord } from "../core/define/records.js";
import type { ClassSite } from "../core/define/site.js";
import type { Use } from "../core/define/use.js";
import { isSelected, wrapMethods } from "../core/define/whole-class.js";
import { isRoute } from "./routes.js";

/** Wraps a route's handler in a class's guard, for a handler that the guard missed when the class was defined. */
export function guardRoute(guard: Use, handler: Method, member: MemberRecord): Method {
  return addLayer(guard, handler, member, { wholeClass: true });
}

/** Guards the routes that a controller has now. A subclass's are guarded when it is mounted. */
export function guardController(guard: Use, site: ClassSite): void {
  const routes = membersOf(site.target).filter(isRoute);
  wrapMethods(
    guard,
    site,
    routes.map(({ name }) => name),
  );
  for (const member of routes) {
    if (member.home !== site.record || !member.steps || !isSelected(guard, member.name)) continue;
    member.steps.push((value) => guardRoute(guard, functionIn(guard.name, member, value), member));
    member.uses.unshift(guard);
  }
}
