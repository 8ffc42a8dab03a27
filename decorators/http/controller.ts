import { readOption } from "../../src/core/base/options.js";
import type { ClassOnly } from "../../src/core/define/decorator-types.js";
import { onClass } from "../../src/core/define/site.js";
import { bareOrCalled } from "../../src/core/define/site-decorator.js";
import { pathOption, prefixes } from "../../src/http/routes.js";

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
export const controller: ClassOnly & ((prefix?: string) => ClassOnly) = bareOrCalled(
  "controller",
  ([given = ""]) => {
    const prefix = readOption("@controller", "prefix", pathOption, given);
    return onClass("controller", (site) => {
      prefixes.set(site.record, prefix);
    });
  },
);
