import { misplaced } from "../../core/apply.js";
import type { MemberSite, Site } from "../../core/call-form.js";
import { membersOf, recordsOf } from "../../core/class-record.js";
import type { Decoration, MemberRecord } from "../../core/class-record.js";
import { applied, expectClass, stacksOf } from "../../core/introspect.js";
import type { AppliedDecorator } from "../../core/introspect.js";
import { rule } from "../../core/rules.js";
import type { AnyClass, MemberName, Method } from "../../core/types.js";
import { isRoute, isSelected } from "../../core/whole-class.js";

export type Verb = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

export const VERBS: Readonly<Record<string, Verb>> = {
  get: "GET",
  post: "POST",
  put: "PUT",
  patch: "PATCH",
  del: "DELETE",
};

/** The key of a controller's path prefix among its class's notes. */
export const PREFIX = { name: "controller" };

export const pathOption = rule<string>(
  'a path that starts with "/"',
  (value) => typeof value === "string" && (value === "" || value.startsWith("/")),
);

/** Refuses a place that cannot answer a request. */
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
  readonly template: Method | undefined;
  readonly member: MemberRecord;
  /** The decorators that the handler has on this class, outermost first. */
  readonly stack: readonly Decoration[];
  /** The guards that the route must have and the handler lacks, outermost first. */
  readonly missingGuards: readonly Decoration[];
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
  const prefix = records.find(({ notes }) => notes.has(PREFIX))?.notes.get(PREFIX) ?? "";
  const members = membersOf(target).filter((member) => !member.static && !member.private);
  const stacks = stacksOf(target);

  const declared = new Map<MemberName, MemberRecord>();
  for (const record of [...records].reverse()) {
    for (const member of record.members.filter(isRoute)) declared.set(member.name, member);
  }

  return [...declared].flatMap(([name, member]) => {
    const versions = members.filter((version) => version.name === name);
    const said = versions.slice(0, versions.indexOf(member) + 1).flatMap((v) => v.decorations);
    const stack = stacks.find((s) => s.member === versions[0])?.decorations ?? [];
    const classGuards = records
      .flatMap(({ guards }) => guards)
      .filter(({ options }) => isSelected(options, name));
    // One guard shows as several decorations, one for the class and one for each method.
    const missingGuards = [...classGuards, ...said].filter(
      ({ guard }, index, all) =>
        guard &&
        !stack.some((present) => present.guard === guard) &&
        all.findIndex((other) => other.guard === guard) === index,
    );
    const template = said.find((decoration) => decoration.name === "render")?.options.template;
    return member.decorations
      .filter(({ role }) => role === "route")
      .map(({ name: decorator, options }) => ({
        verb: VERBS[decorator]!,
        path: joinPaths(prefix as string, (options.path as string | undefined) ?? ""),
        status: options.status as number | undefined,
        template: template as Method | undefined,
        member,
        stack,
        missingGuards,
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
  return routeTable(target).map(({ verb, path, member, stack, missingGuards }) => ({
    method: verb,
    path,
    member: member.name,
    stack: applied([...missingGuards, ...stack.filter(({ role }) => role !== "route")]),
  }));
}
