import { readUsage } from "./use.js";
import type { BareWrap, DecoratorTraits, Usage } from "./use.js";
import { readOption } from "../base/options.js";
import { anObject } from "../base/rules.js";
import { isPlainObject } from "../base/values.js";

/** Reads the arguments of `@decorator(…)` as the decorator's traits describe them. */
export function readArguments(
  name: string,
  wrap: BareWrap<object>,
  traits: DecoratorTraits,
  args: readonly unknown[],
): Usage {
  const owner = `@${name}`;
  const { argument, required = [] } = traits;
  const leads = argument && (required.includes(argument) || !isPlainObject(args[0]));
  const [options = {}, ...more] = leads ? args.slice(1) : args;
  if (more.length > 0) throw new TypeError(`${owner}: too many arguments`);
  const given = {
    ...(leads && args[0] !== undefined && { [argument]: args[0] }),
    ...readOption(owner, "options", anObject, options),
  };

  const unchecked = Object.keys(given).filter((key) => key !== "enabled");
  const rules =
    traits.rules ?? Object.fromEntries(unchecked.map((key) => [key, (value: unknown) => value]));
  const usage = readUsage(name, wrap, { ...traits, rules }, given);
  const missing = required.find((option) => !(option in usage.read));
  const problem = missing ? `${missing} is required` : traits.conflict?.(usage.read);
  if (problem) throw new TypeError(`${owner}: ${problem}`);
  return usage;
}
