import type { AnyClass, Method } from "../core/base/types.js";
import { isAsyncFunction, isFunction, show } from "../core/base/values.js";
import { guardRoute } from "../core/define/guards.js";
import { layersOf } from "../core/define/layer.js";
import { labelOf } from "../core/define/member-record.js";
import { missingGuards, routeTable, type Route } from "./routes.js";

/** A route of one controller instance, ready to be called. */
export interface Endpoint extends Route {
  readonly controller: object;
  readonly handler: Method;
}

function endpointOf(owner: string, controller: object, route: Route): Endpoint {
  const { member } = route;
  const current: unknown = Reflect.get(controller, member.name);
  if (!isFunction(current)) throw new TypeError(`${owner}: ${labelOf(member)} is not a function`);
  // The method is looked up for each request, so it has all its decorators, wherever the route stands.
  const finished: Method = (request) =>
    (Reflect.get(controller, member.name) as Method).call(controller, request);
  const record = { ...member, async: isAsyncFunction(current) };
  // An undecorated field may have taken the handler's place, which no class record would show.
  const present = Object.hasOwn(controller, member.name)
    ? layersOf(current).map(({ use }) => use)
    : route.uses;
  const handler = missingGuards(route, present).reduceRight(
    (fn, guard) => guardRoute(guard, fn, record),
    finished,
  );
  return { ...route, controller, handler };
}

/** What is mounted on each app or router, by verb and shape of path. */
const mounted = new WeakMap<object, ReadonlyMap<string, Route>>();

/** The endpoints to add to an app. It throws before any is added if one of them is taken. */
export function claimEndpoints(
  owner: string,
  app: object,
  controllers: readonly unknown[],
): Endpoint[] {
  const taken = new Map(mounted.get(app));
  const endpoints = controllers.flatMap((controller) => {
    if (typeof controller !== "object" || controller === null) {
      throw new TypeError(
        `${owner}: expected an instance of a controller, got ${show(controller)}`,
      );
    }
    const routes = routeTable(controller.constructor as AnyClass);
    if (routes.length === 0)
      throw new TypeError(`${owner}: ${controller.constructor.name} has no routes`);
    return routes.map((route) => endpointOf(owner, controller, route));
  });
  for (const endpoint of endpoints) {
    const { verb, path, member } = endpoint;
    const shape = `${verb} ${path.replace(/(?<![\\:])([:*])\w+/g, "$1").replace(/(.)\/$/, "$1")}`;
    const other = taken.get(shape);
    if (other) {
      throw new TypeError(
        `${owner}: duplicate route ${verb} ${path}, on ${labelOf(other.member)} and ${labelOf(member)}`,
      );
    }
    taken.set(shape, endpoint);
  }
  mounted.set(app, taken);
  return endpoints;
}
