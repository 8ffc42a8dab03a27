import { readOption } from "../../src/core/base/options.js";
import { text } from "../../src/core/base/rules.js";
import type { AnyClass } from "../../src/core/base/types.js";
import { alwaysCalled } from "../../src/core/define/protocols.js";
import type { ClassRecord } from "../../src/core/define/records.js";
import { onClass } from "../../src/core/define/site.js";

/**
 * Classes by name, made by {@link createRegistry}. It iterates as `[name, class]`, in order of
 * registration.
 *
 * @example
 * const formats: Registry<{ extension: string }> = createRegistry();
 */
export interface Registry<Base, Args extends unknown[] = []> extends Iterable<
  [name: string, type: new (...args: Args) => Base]
> {
  register(
    name: string,
  ): <C extends new (...args: Args) => Base>(target: C, context?: { kind: "class" }) => C;
  /** Throws a `RangeError` that lists the known names if there is no such class. */
  get(name: string): new (...args: Args) => Base;
  has(name: string): boolean;
}

/**
 * Makes a registry of classes whose instances are a `Base`, and whose constructors take `Args`.
 *
 * @example
 * const exporters = createRegistry<{ write(rows: string[]): string }>();
 * @exporters.register("csv")
 * class Csv {
 *   write(rows: string[]) {
 *     return rows.join(",");
 *   }
 * }
 * new (exporters.get("csv"))().write(["a", "b"]);
 */
export function createRegistry<Base = object, Args extends unknown[] = []>(): Registry<Base, Args> {
  // Records are kept in place of classes. When a decorator further out, such as @singleton,
  // replaces a class, its record points at the replacement.
  const records = new Map<string, ClassRecord>();
  const known = (): string => `Known: ${[...records.keys()].join(", ") || "none"}.`;

  const get = (name: string): new (...args: Args) => Base => {
    const target: AnyClass | undefined = records.get(name)?.owner;
    if (!target) throw new RangeError(`Nothing is registered as "${name}". ${known()}`);
    return target as new (...args: Args) => Base;
  };
  return {
    register: alwaysCalled("register", "name", ([given]) => {
      const name = readOption("@register", "name", text, given);
      return onClass("register", (site) => {
        if (records.has(name)) throw new RangeError(`@register: "${name}" is taken. ${known()}`);
        records.set(name, site.record);
      });
    }),
    get,
    has: (name) => records.has(name),
    *[Symbol.iterator]() {
      for (const name of records.keys()) yield [name, get(name)];
    },
  };
}
