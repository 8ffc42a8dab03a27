import { getOrCreate } from "../../src/core/base/collections.js";
import { readOptions } from "../../src/core/base/options.js";
import type { AnyClass } from "../../src/core/base/types.js";
import type { ClassOnly } from "../../src/core/types/decorator.js";
import { bareOrCalled } from "../../src/core/define/protocols.js";
import { onClass } from "../../src/core/define/site.js";
import { renewable } from "../../src/core/call/pending.js";
import { replaceConstructor } from "../../src/members/replace-class.js";

/**
 * Makes `new` give the first instance every time. A subclass has an instance of its own; decorate
 * it too, or its constructor runs again on that instance.
 *
 * @example
 * @singleton
 * class Config {}
 * new Config() === new Config(); // true
 */
export const singleton: ClassOnly & (() => ClassOnly) = bareOrCalled("singleton", ([options]) => {
  readOptions("@singleton", options, {});
  return onClass("singleton", (site) => {
    const instances = renewable(() => new WeakMap<AnyClass, object>());
    replaceConstructor(site, (named, create) => getOrCreate(instances(), named, create));
  });
});
