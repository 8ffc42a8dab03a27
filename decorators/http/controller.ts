import { readOption, readOptions, rule } from "../../src/core/base/options.js";
import type { ClassOnly, OneError } from "../../src/core/types/decorator.js";
import { bareOrCalled } from "../../src/core/define/protocols.js";
import { onClass } from "../../src/core/define/site.js";
import {
  controllers,
  middlewareOption,
  pathOption,
  type Middleware,
} from "../../src/http/routes.js";

export interface ControllerOptions {
  /** The framework's own middleware, which runs before each route's, and before the guards. */
  middleware?: Middleware | readonly Middleware[] | undefined;
  /** The `WWW-Authenticate` header of a 401. Default: `"Bearer"`. */
  challenge?: string | undefined;
}

export type Controller = ClassOnly & ((prefix?: string, options?: ControllerOptions) => ClassOnly);

const rules = {
  middleware: middlewareOption,
  challenge: rule<string>(
    'a challenge such as "Bearer"',
    (value) => typeof value === "string" && /^\w[ -~]*$/.test(value),
  ),
};

/**
 * Puts a path in front of every route of a class. A subclass inherits it or sets its own, and
 * always keeps its parent's middleware.
 *
 * @example
 * import { controller, get } from "wrapkit/http";
 *
 * @controller("/users")
 * class Users {
 *   @get("/:id") show() {}
 * }
 */
export const controller: OneError & Controller = bareOrCalled(
  "controller",
  ([given = "", more]) => {
    const prefix = readOption("@controller", "prefix", pathOption, given);
    const options = readOptions("@controller", more, rules);
    return onClass(
      "controller",
      (site) => void controllers.set(site.record, { prefix, ...options }),
    );
  },
);
