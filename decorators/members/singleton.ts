import { onClass } from "../../src/core/apply.js";
import type { ClassOnly } from "../../src/core/decorator-types.js";
import { decoratorFactory } from "../../src/core/decorator-factory.js";
import { readOptions } from "../../src/core/options.js";
import { replaceConstructor } from "../../src/core/replace-class.js";
import type { AnyClass } from "../../src/core/types.js";

/**
 * Makes `new` give the first instance every time. A subclass has an instance of its own; decorate
 * it too, or its constructor runs again on that instance.
 *
 * @example
 * @singleton
 * class Config {}
 * new Config() === new Config(); // true
 */
export const singleton: ClassOnly & (() => ClassOnly) = decoratorFactory(
  "singleton",
  ([options]) => {
    readOptions("@singleton", options, {});
    return onClass("singleton", (site) => {
      const instances = new WeakMap<AnyClass, object>();
      replaceConstructor(site, (named, create) => {
        if (!instances.has(named)) instances.set(named, create());
        return instances.get(named)!;
      });
    });
  },
);
