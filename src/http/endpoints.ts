import { getOrCreate } from "../core/base/collections.js";
import { whenReady } from "../core/base/outcome.js";
import type { AnyClass, Method } from "../core/base/types.js";
import { isAsyncFunction, isFunction, propertyOf, show } from "../core/base/values.js";
import { wrappingLayers } from "../core/define/layer.js";
import { classOf, labelOf } from "../core/define/records.js";
import type { HttpRequest } from "../request-reply/request.js";
import { guardRoute } from "./guards.js";
import { classOfController, PerRequest } from "./per-request.js";
import { missingGuards, routeTable, type Route } from "./routes.js";

/** A controller, and its handler for one route with every guard in place. */
export interface BoundHandler {
  readonly controller: object;
  readonly handler: Method;
}

/** A route that is ready to be called. */
export interface Endpoint extends Route {
  handlerFor(request: HttpRequest): BoundHandler | PromiseLike<BoundHandler>;
}

/** Returns the function that finds an instance's handler for a route. */
function handlerFinder(
  owner: string,
  type: AnyClass,
  route: Route,
): (controller: object) => BoundHandler {
  const { member } = route;
  const { name } = member;
  // The method is looked up for each request, so it has all its decorators, wherever the route stands.
  const finished: Method = function (request) {
    return (Reflect.get(this as object, name) as Method).call(this, request);
  };
  // An instance from a container may be of a subclass, which may have guards of its own.
  const byClass = new WeakMap<object, { route: Route; handlers: Map<string, Method> }>();
  const versionFor = (actual: AnyClass): Route => {
    const own =
      actual === type ? route : routeTable(actual).find((other) => other.member.name === name);
    return {
      ...route,
      uses: own?.uses ?? [],
      guards: [...new Set([...route.guards, ...(own?.guards ?? [])])],
    };
  };

  return (controller) => {
    const current = propertyOf(controller, name);
    if (!isFunction(current)) throw new TypeError(`${owner}: ${labelOf(member)} is not a function`);
    const actual = (classOf(controller) ?? Object) as AnyClass;
    const known = getOrCreate(byClass, actual, () => ({
      route: versionFor(actual),
      handlers: new Map<string, Method>(),
    }));
    // An undecorated field may have taken the handler's place, which no class record would show.
    const present = Object.hasOwn(controller, name)
      ? wrappingLayers(current).map(({ use }) => use)
      : known.route.uses;
    const missing = missingGuards(known.route, present);
    // Instances share a guarded handler, so that a guard's state outlasts one request.
    const handler = getOrCreate(
      known.handlers,
      missing.map((guard) => known.route.guards.indexOf(guard)).join(),
      () => {
        const record = { ...member, async: isAsyncFunction(current), stream: false };
        return missing.reduceRight((fn, guard) => guardRoute(guard, fn, record), finished);
      },
    );
    return { controller, handler };
  };
}

function endpointOf(owner: string, controller: object, route: Route): Endpoint {
  const find = handlerFinder(owner, classOfController(controller), route);
  if (!(controller instanceof PerRequest)) {
    const target = find(controller);
    return { ...route, handlerFor: () => target };
  }
  return {
    ...route,
    handlerFor: (request) =>
      whenReady(controller.create(request), (made) => find(made as object)) as BoundHandler,
  };
}

/** What is mounted on each app or router, by verb and shape of path. */
const mounted = new WeakMap<object, ReadonlyMap<string, Route>>();

/** The endpoints to add to an app. Throws before adding any if a verb and path are already mounted. */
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
    const type = classOfController(controller);
    const routes = routeTable(type);
    if (routes.length === 0) throw new TypeError(`${owner}: ${type.name} has no routes`);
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
