import {
  currentCall,
  defineDecorator,
  isThenable,
  whenReady,
  type ArgsAt,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type ResultAt,
  type Where,
} from "../authoring/index.js";
import { WrapkitError } from "../../src/core/base/errors.js";
import { summarize, ValidationError } from "../../src/schemas/validation-error.js";
import { refusal } from "../../src/events/events.js";
import { rule } from "../../src/core/base/options.js";
import { resultCarrier, type Carried } from "../../src/request-reply/carrier.js";
import { argumentCarrier } from "../../src/request-reply/request.js";
import {
  isSchema,
  issuesOf,
  parseNow,
  schemaOption,
  type Parse,
  type Schema,
  type SchemaResult,
} from "../../src/schemas/schema.js";
import type { SchemasFor } from "../../src/guard/schemas-for.js";

export interface ValidateOptions<Args extends unknown[] = unknown[], Result = unknown> {
  /** A Standard Schema for each argument in turn. `undefined` leaves one unchecked. */
  args?: SchemasFor<Args> | undefined;
  /** A Standard Schema for the settled result, or for the value inside a `reply`. */
  returns?: Schema<Result> | Schema<Carried<Result>> | undefined;
}

export type Validate = <At extends Where>(
  options: ValidateOptions<ArgsAt<At, unknown[]>, ResultAt<At, unknown>>,
) => Decorator<"generator", unknown, never, At>;

const rules = {
  args: rule<readonly (Schema | undefined)[]>(
    "an array of Standard Schemas (zod, valibot, arktype)",
    (value) => Array.isArray(value) && value.every((item) => item === undefined || isSchema(item)),
  ),
  returns: schemaOption,
};

/** The arguments as their schemas parsed them, unless any has an issue. */
function parsedArguments(
  label: () => string,
  args: readonly unknown[],
  results: readonly (SchemaResult | undefined)[],
): unknown[] {
  if (results.some((result) => result?.issues)) {
    const issues = results.flatMap((result, index) => (result ? issuesOf(result, index) : []));
    throw refusal(new ValidationError(label(), issues));
  }
  const parsed = [...args];
  results.forEach((result, index) => {
    if (!result || result.issues || (index >= args.length && result.value === undefined)) return;
    parsed[index] = argumentCarrier(args[index])?.withContents(result.value) ?? result.value;
  });
  return parsed;
}

function withSchemas(fn: Method, options: Checked<typeof rules>, member: Member): Method {
  const { args: schemas = [], returns } = options;
  const label = (): string => member.label;
  const parse = (
    schema: Schema,
    value: unknown,
    canWait = member.async,
  ): SchemaResult | Promise<SchemaResult> =>
    canWait
      ? schema["~standard"].validate(value)
      : parseNow(schema, value, () => `@validate has an async schema, so ${label()} must be async`);

  const accept = (parsed: unknown): unknown => {
    const result = parsed as SchemaResult;
    if (!result.issues) return result.value;
    // Not a ValidationError: that would blame the caller, and tell it of the server's data.
    const issues = issuesOf(result);
    const problem = `returned an invalid value: ${summarize(issues)}`;
    throw Object.assign(new WrapkitError("INVALID_RETURN", label(), problem), { issues });
  };
  const checkValue = (value: unknown): unknown => {
    const carrier = resultCarrier(value);
    return carrier
      ? whenReady(checkValue(carrier.contents), carrier.withContents)
      : whenReady(parse(returns!, value), accept);
  };
  const checked = (result: unknown): unknown => (returns ? whenReady(result, checkValue) : result);

  return function (...args) {
    const results = schemas.map((schema, index) => {
      if (!schema) return undefined;
      const run: Parse = (value) => parse(schema, value, member.async || member.stream);
      return argumentCarrier(args[index])?.parse(schema, run) ?? run(args[index]);
    });
    if (!results.some(isThenable)) {
      return checked(
        Reflect.apply(fn, this, parsedArguments(label, args, results as SchemaResult[])),
      );
    }
    const call = currentCall(member, this, args);
    return call.after(Promise.all(results), (settled) => {
      call.throwIfStopped();
      return checked(call.run(fn, parsedArguments(label, args, settled)));
    });
  };
}

/**
 * Checks arguments and the result against Standard Schemas, and passes the parsed values on.
 * A bad argument is refused with `ValidationError`.
 *
 * @example
 * import { z } from "zod";
 *
 * class Users {
 *   @validate({ args: [z.email()] }) invite(email: string) {}
 * }
 */
export const validate: Validate = defineDecorator("validate", withSchemas, {
  rules,
  conflict: ({ args, returns }) => ((args ?? returns) ? undefined : "give args or returns"),
  on: ["method", "generator"],
  alwaysOn: true,
  refuses: ({ args }) => (args ? ["VALIDATION"] : []),
  schemas: (options) => options,
  keepsFrame: true,
});
