import { readOptions } from "../../src/core/base/options.js";
import type { ClassOnly } from "../../src/core/types/decorator.js";
import { bareOrCalled } from "../../src/core/define/protocols.js";
import { onClass } from "../../src/core/define/site.js";
import { mirrorAnnotations, runDeferred } from "../../src/reflect/legacy-bridge.js";

/**
 * Runs the class's `@legacy` decorators, and makes its annotations readable through
 * `Reflect.getMetadata`. For that, import reflect-metadata first.
 *
 * @example
 * import "reflect-metadata";
 * import { reflected } from "wrapkit/reflect";
 *
 * @reflected
 * class Users {
 *   @doc("Removes a user.") remove() {}
 * }
 * Reflect.getMetadata("doc", Users.prototype, "remove"); // "Removes a user."
 */
export const reflected: ClassOnly & (() => ClassOnly) = bareOrCalled("reflected", ([options]) => {
  readOptions("@reflected", options, {});
  return onClass("reflected", (site) => {
    runDeferred(site.target, site.record);
    mirrorAnnotations(site.target, site.record);
  });
});
