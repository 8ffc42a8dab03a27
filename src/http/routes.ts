import { rule, type Rule } from "../core/base/options.js";
import type { AnyClass, MemberName, Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import { applied, expectClass, stacksOf, type AppliedDecorator } from "../introspect/introspect.js";
import {
  membersOf,
  recordsOf,
  type ClassRecord,
  type MemberRecord,
} from "../core/define/records.js";
import { misplaced, type MemberSite, type Site } from "../core/define/site.js";
import type { Use } from "../core/define/use.js";
import { isSelected } from "../core/define/whole-class.js";
import { DEFAULT_CHALLENGE } from "./problem.js";

export type Verb = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

/**
 * An Express handler, a Fastify `preHandler` or a Hono middleware. Its parameters are `any`, so that one written in
 * place needs no annotations: which framework will call it is known only at mount.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Middleware = (...args: any[]) => unknown;

export const middlewareOption: Rule<readonly Middleware[]> = (value) => {
  const list: unknown[] = Array.isArray(value) ? value.flat() : [value];
  if (list.every(isFunction)) return list;
  throw new TypeError("must be a function or an array of functions");
};

/** The arguments of `@controller` on one class. */
export const controllers = new WeakMap<
  ClassRecord,
  {
    readonly prefix: string;
    readonly middleware?: readonly Middleware[];
    readonly challenge?: string;
  }
>();

/** What each status means, for the OpenAPI document. */
export type Descriptions = Readonly<Record<number, string>>;

/** The arguments of one route decorator, such as `@get`. */
interface Declaration {
  readonly verb: Verb;
  readonly path: string;
  readonly status?: number;
  readonly responses?: Descriptions;
  readonly middleware?: readonly Middleware[];
  /**
   * The route's place among all that were written. The order of a class's records will not do,
   * because compilers apply decorators to all methods before any field.
   */
  readonly position: number;
}

export const declarations = new WeakMap<Use, Declaration>();

/** The template of each use of `@render`. */
export const templates = new WeakMap<Use, Method>();

export function isRoute(member: MemberRecord): boolean {
  return member.uses.some((use) => declarations.has(use));
}

export const pathOption = rule<string>(
  'a path that starts with "/"',
  (value) => typeof value === "string" && (value === "" || value.startsWith("/")),
);

/** Throws if a route decorator is on something that cannot handle a request. */
export function expectHandler(decorator: string, site: Site): asserts site is MemberSite {
  const member = site.form === "member" && site.member;
  const fits = member && (member.kind === "method" || (member.kind === "field" && !site.legacy));
  if (!fits || member.static || member.private) {
    throw misplaced(decorator, site, "it goes on an instance method that is not #private");
  }
}

export interface Route {
  readonly verb: Verb;
  readonly path: string;
  readonly status: number | undefined;
  readonly responses: Descriptions;
  readonly template: Method | undefined;
  readonly member: MemberRecord;
  /** The middleware of the controller's ancestors, of the controller, and then of the route. */
  readonly middleware: readonly Middleware[];
  /** The `WWW-Authenticate` header of a 401. */
  readonly challenge: string;
  /** The decorators that the handler has on this class, outermost first. */
  readonly uses: readonly Use[];
  /** The guards that every request must meet, outermost first. */
  readonly guards: readonly Use[];
}

/** The guards of a route that are not among a handler's decorators. */
export function missingGuards({ guards }: Route, present: readonly Use[]): Use[] {
  return guards.filter((guard) => !present.includes(guard));
}

function position({ uses }: MemberRecord): number {
  return Math.min(...uses.map((use) => declarations.get(use)?.position ?? Infinity));
}

function joinPaths(prefix: string, path: string): string {
  return prefix.replace(/\/$/, "") + (path === "/" ? "" : path) || "/";
}

/**
 * The routes of a class, a parent's first. An override keeps the route and the guards of the member
 * that it overrides, unless it declares a route of its own.
 */
export function routeTable(target: AnyClass): Route[] {
  const records = recordsOf(target);
  const settings = records.flatMap((record) => controllers.get(record) ?? []);
  const prefix = settings[0]?.prefix ?? "";
  const challenge = settings.find((each) => each.challenge)?.challenge ?? DEFAULT_CHALLENGE;
  const shared = new Set([...settings].reverse().flatMap(({ middleware }) => middleware ?? []));
  const members = membersOf(target).filter((member) => !member.static && !member.private);
  const stacks = stacksOf(target);

  const declared = new Map<MemberName, MemberRecord>();
  for (const record of [...records].reverse()) {
    const routes = record.members.filter(isRoute).sort((a, b) => position(a) - position(b));
    for (const member of routes) declared.set(member.name, member);
  }

  return [...declared].flatMap(([name, member]) => {
    const versions = members.filter((version) => version.name === name);
    const inForce = versions.slice(0, versions.indexOf(member) + 1).flatMap(({ uses }) => uses);
    const uses = stacks.get(versions[0]!) ?? [];
    const classGuards = records
      .flatMap(({ guards }) => guards)
      .filter((use) => isSelected(use, name));
    // A class's guard is recorded on the class and on each of its methods, and must run only once.
    const guards = [...new Set([...classGuards, ...inForce])].filter(
      ({ role }) => role === "guard",
    );
    const [template] = inForce.flatMap((use) => templates.get(use) ?? []);
    return member.uses
      .flatMap((use) => declarations.get(use) ?? [])
      .map(({ verb, path, status, responses = {}, middleware = [] }) => ({
        verb,
        path: joinPaths(prefix, path),
        status,
        responses,
        template,
        member,
        middleware: [...shared, ...middleware],
        challenge,
        uses,
        guards,
      }));
  });
}

/**
 * One route of a controller.
 *
 * @example
 * import type { RouteInfo } from "wrapkit/http";
 *
 * const isOpen = ({ stack }: RouteInfo) => !stack.some(({ name }) => name === "authorize");
 */
export interface RouteInfo {
  readonly method: Verb;
  readonly path: string;
  readonly member: MemberName;
  /** The decorators that a request meets, outermost first, without the route decorators. */
  readonly stack: readonly AppliedDecorator[];
}

/**
 * The routes of a controller class, inherited ones included.
 *
 * @example
 * import { controller, get, routesOf } from "wrapkit/http";
 *
 * @controller("/users")
 * class Users {
 *   @get("/:id") show() {}
 * }
 * routesOf(Users)[0]?.path; // "/users/:id"
 */
export function routesOf(target: AnyClass): RouteInfo[] {
  expectClass("routesOf", target);
  return routeTable(target).map((route) => ({
    method: route.verb,
    path: route.path,
    member: route.member.name,
    stack: applied([
      ...missingGuards(route, route.uses),
      ...route.uses.filter((use) => !declarations.has(use)),
    ]),
  }));
}
