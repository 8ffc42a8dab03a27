import { pathOption, prefixes } from "../../src/http/routes.js";
import { onClass } from "../../src/core/define/apply.js";
import type { ClassOnly } from "../../src/core/define/decorator-types.js";
import { decoratorFactory } from "../../src/core/define/site-decorator.js";
import { readOption } from "../../src/core/base/options.js";

/**
 * Puts a path in front of every route of a class. A subclass inherits it or sets its own.
 *
 * @example
 * import { controller, get } from "wrapkit/http";
 *
 * @controller("/users")
 * class Users {
 *   @get("/:id") show() {}
 * }
 */
export const controller: ClassOnly & ((prefix?: string) => ClassOnly) = decoratorFactory(
  "controller",
  ([given = ""]) => {
    const prefix = readOption("@controller", "prefix", pathOption, given);
    return onClass("controller", (site) => {
      prefixes.set(site.record, prefix);
    });
  },
);
