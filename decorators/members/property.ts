import { option, type Checked, type Method } from "../authoring/index.js";
import { ValidationError, type ValidationIssue } from "../../src/schemas/validation-error.js";
import { refusal } from "../../src/events/events.js";
import { readOptions } from "../../src/core/base/options.js";
import { notify } from "../../src/core/base/outcome.js";
import { bareOrCalled } from "../../src/core/define/protocols.js";
import { labelOf } from "../../src/core/define/records.js";
import { misplaced, type Site } from "../../src/core/define/site.js";
import { recordedUse } from "../../src/core/define/use.js";
import type { UnlessAny } from "../../src/core/types/mistakes.js";
import { issuesOf, parseNow, schemaOption, type Schema } from "../../src/schemas/schema.js";

/**
 * The options of {@link property}. A value passes through `set`, `schema` and `validate` in turn.
 *
 * @example
 * const positive: PropertyOptions<unknown, number> = { validate: (n) => n > 0 };
 */
export interface PropertyOptions<This = unknown, Value = unknown> {
  /** Converts the stored value on each read. */
  get?: ((this: This, stored: Value) => Value) | undefined;
  /** Converts a value before it is checked. */
  set?: ((this: This, given: Value) => Value) | undefined;
  /** A Standard Schema, whose output is what is stored. */
  schema?: Schema<Value> | undefined;
  /** Returns whether the value is acceptable. */
  validate?: ((this: This, value: Value) => boolean) | undefined;
  /** Hears of each assignment that changed the stored value. */
  onChange?: ((this: This, next: Value, previous: Value) => unknown) | undefined;
  /** Takes one value: the initializer's, or else the first assignment. Default: `false`. */
  readonly?: boolean | undefined;
}

export type AccessorDecorator<This, Value> = {
  <Context>(
    value: undefined,
    context: Context & { kind: "field" },
    ...rest: UnlessAny<Context>
  ): Record<NoAccessor, true>;
  (target: ClassAccessorDecoratorTarget<This, Value>, context: { kind: "accessor" }): void;
};

type NoAccessor = "@property needs the keyword accessor, as in @property accessor x";

export interface Property {
  <This, Value>(
    options?: PropertyOptions<This, Value>,
    none?: never,
  ): AccessorDecorator<This, Value>;
  <Context>(
    value: undefined,
    context: Context & { kind: "field" },
    ...rest: UnlessAny<Context>
  ): Record<NoAccessor, true>;
  (target: unknown, context: { kind: "accessor" }): void;
}

const rules = {
  get: option.callback,
  set: option.callback,
  schema: schemaOption,
  validate: option.syncCallback,
  onChange: option.callback,
  readonly: option.flag,
};

type Options = Checked<typeof rules>;

/** The value to store, unless it is refused. */
function admit(options: Options, label: () => string, self: unknown, given: unknown): unknown {
  const refuse = (issues: ValidationIssue[]): Error =>
    refusal(new ValidationError(label(), issues));
  let value = options.set ? options.set.call(self, given) : given;
  if (options.schema) {
    const result = parseNow(
      options.schema,
      value,
      () => `@property on ${label()} cannot wait for an async schema`,
    );
    if (result.issues) throw refuse(issuesOf(result));
    value = result.value;
  }
  if (options.validate && !options.validate.call(self, value)) {
    throw refuse([{ path: [], message: "Refused by validate" }]);
  }
  return value;
}

function manage(site: Site, options: Options, given: object): void {
  if (site.form !== "member" || site.member.kind !== "accessor") {
    throw misplaced("property", site, "it goes on an accessor, under standard decorators");
  }
  const { get, onChange, readonly } = options;
  const label = (): string => labelOf(site.member);
  const sealed = new WeakSet<object>();

  let read: Method;
  site.wrap((half, kind) => {
    if (kind === "getter") {
      read = half;
      if (!get) return half;
      return function () {
        return get.call(this, half.call(this));
      };
    }
    return function (value) {
      if (sealed.has(this as object)) throw new TypeError(`${label()} is read-only`);
      const next = admit(options, label, this, value);
      const previous = onChange && read.call(this);
      half.call(this, next);
      if (readonly) sealed.add(this as object);
      if (onChange && next !== previous && !Object.is(next, previous)) {
        notify(onChange, this, next, previous);
      }
    };
  });
  site.initialize?.((initial, instance) => {
    // An accessor with no initializer starts as undefined. The user did not set that, so it is not checked.
    if (initial === undefined) return undefined;
    if (readonly) sealed.add(instance);
    return admit(options, label, instance, initial);
  });
  site.member.uses.unshift(recordedUse("property", given));
}

/**
 * Converts, checks and watches the value of an `accessor`. A refused value throws
 * `ValidationError` and leaves the old one.
 *
 * @example
 * class Thermostat {
 *   @property({ set: Math.round, validate: (degrees) => degrees >= 5 }) accessor target = 20;
 * }
 */
export const property: Property = bareOrCalled("property", ([given]) => {
  const options = readOptions("@property", given, rules);
  return (site) => manage(site, options, given as object);
});
