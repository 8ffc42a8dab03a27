import { readOption, readOptions, rule } from "../../src/core/base/options.js";
import { numberRule } from "../../src/core/base/rules.js";
import { isPlainObject } from "../../src/core/base/values.js";
import type { OneError } from "../../src/core/types/decorator.js";
import { fieldSteps } from "../../src/core/define/fields.js";
import { bareOrCalled } from "../../src/core/define/protocols.js";
import { recordedUse } from "../../src/core/define/use.js";
import { routeGuarding } from "../../src/core/define/whole-class.js";
import { guardController } from "../../src/http/guards.js";
import {
  declarations,
  expectHandler,
  middlewareOption,
  pathOption,
  type Descriptions,
  type Middleware,
  type Verb,
} from "../../src/http/routes.js";
import type { HandlerDecorator } from "../../src/request-reply/request.js";

export interface RouteOptions {
  /** The status of a success. Default: 200, or 204 when the handler returns nothing. */
  status?: number | undefined;
  /** More responses for the OpenAPI document, as in `{ 404: "There is no such note." }`. */
  responses?: Descriptions | undefined;
  /** The framework's own middleware, which runs after the controller's and before the guards. */
  middleware?: Middleware | readonly Middleware[] | undefined;
}

export type RouteDecorator = OneError &
  HandlerDecorator &
  ((path?: string, options?: RouteOptions) => HandlerDecorator);

const rules = {
  middleware: middlewareOption,
  responses: rule<Descriptions>(
    'descriptions by status, such as { 404: "There is no such note." }',
    (value) =>
      isPlainObject(value) &&
      Object.entries(value).every(
        ([status, text]) => /^[2-5]\d\d$/.test(status) && typeof text === "string",
      ),
  ),
  status: numberRule("from 200 to 399", (n) => Number.isInteger(n) && n >= 200 && n < 400),
};

let written = 0;

/** A route is only recorded and wraps nothing, so its place in a stack makes no difference. */
function route(name: string, verb: Verb): RouteDecorator {
  return bareOrCalled(name, ([given = "/", more]) => {
    const path = readOption(`@${name}`, "path", pathOption, given);
    const options = { path, ...readOptions(`@${name}`, more, rules) };
    const use = recordedUse(name, options);
    declarations.set(use, { ...options, verb, position: written++ });
    routeGuarding.set(use, guardController);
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
export const get: RouteDecorator = route("get", "GET");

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
export const post: RouteDecorator = route("post", "POST");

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
export const put: RouteDecorator = route("put", "PUT");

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
export const patch: RouteDecorator = route("patch", "PATCH");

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
export const del: RouteDecorator = route("del", "DELETE");
