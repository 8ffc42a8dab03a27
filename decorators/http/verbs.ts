import { readOption, readOptions } from "../../src/core/base/options.js";
import { numberRule } from "../../src/core/base/rules.js";
import type { HandlerDecorator } from "../../src/core/call/request.js";
import type { OneError } from "../../src/core/define/decorator-types.js";
import { fieldSteps } from "../../src/core/define/fields.js";
import { bareOrCalled } from "../../src/core/define/site-decorator.js";
import { recordedUse } from "../../src/core/define/use.js";
import { expectHandler, middlewareOption, pathOption, writtenAt } from "../../src/http/routes.js";
import type { Middleware } from "../../src/http/routes.js";

export interface RouteOptions {
  /** The status of a success. Default: 200, or 204 when the handler returns nothing. */
  status?: number | undefined;
  /** The framework's own middleware, which runs after the controller's and before the guards. */
  middleware?: Middleware | readonly Middleware[] | undefined;
}

export type RouteDecorator = OneError &
  HandlerDecorator &
  ((path?: string, options?: RouteOptions) => HandlerDecorator);

const rules = {
  middleware: middlewareOption,
  status: numberRule("from 200 to 399", (n) => Number.isInteger(n) && n >= 200 && n < 400),
};

let written = 0;

/** A route is only recorded and wraps nothing, so its place in a stack makes no difference. */
function route(name: string): RouteDecorator {
  return bareOrCalled(name, ([given = "/", more]) => {
    const path = readOption(`@${name}`, "path", pathOption, given);
    const use = recordedUse(name, { path, ...readOptions(`@${name}`, more, rules) }, "route");
    writtenAt.set(use, written++);
    return (site) => {
      expectHandler(name, site);
      // A class's guard comes too late to add a field's initializer, so the route adds one for it.
      if (site.member.kind === "field") fieldSteps(name, site);
      site.member.uses.unshift(use);
    };
  });
}

/**
 * Answers GET requests for a path, written in the framework's own syntax.
 *
 * @example
 * import { get, type HttpRequest } from "wrapkit/http";
 *
 * class Users {
 *   @get("/users/:id") show(request: HttpRequest) {}
 * }
 */
export const get: RouteDecorator = route("get");

/**
 * Answers POST requests for a path, written in the framework's own syntax.
 *
 * @example
 * import { post, type HttpRequest } from "wrapkit/http";
 *
 * class Users {
 *   @post("/users", { status: 201 }) create(request: HttpRequest) {}
 * }
 */
export const post: RouteDecorator = route("post");

/**
 * Answers PUT requests for a path, written in the framework's own syntax.
 *
 * @example
 * import { put, type HttpRequest } from "wrapkit/http";
 *
 * class Users {
 *   @put("/users/:id") replace(request: HttpRequest) {}
 * }
 */
export const put: RouteDecorator = route("put");

/**
 * Answers PATCH requests for a path, written in the framework's own syntax.
 *
 * @example
 * import { patch, type HttpRequest } from "wrapkit/http";
 *
 * class Users {
 *   @patch("/users/:id") update(request: HttpRequest) {}
 * }
 */
export const patch: RouteDecorator = route("patch");

/**
 * Answers DELETE requests for a path, written in the framework's own syntax.
 *
 * @example
 * import { del, type HttpRequest } from "wrapkit/http";
 *
 * class Users {
 *   @del("/users/:id") remove(request: HttpRequest) {}
 * }
 */
export const del: RouteDecorator = route("del");
