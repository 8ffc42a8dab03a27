import { readOption } from "../base/options.js";
import { callback, text } from "../base/rules.js";
import { addLayer, checkOrder } from "./add-layer.js";
import { controlsOf, offerControls } from "./controls.js";
import type { CustomDecorator } from "../types/decorator.js";
import { fieldSteps, functionIn } from "./fields.js";
import { layerBehind } from "./layer.js";
import { alwaysCalled, bareOrCalled } from "./protocols.js";
import { functionRecord } from "./records.js";
import { misplaced, type MemberSite, type Site } from "./site.js";
import { stateDeclarer } from "./state.js";
import { definitions, goesOn, type Decoratable, type DecoratorTraits } from "./traits.js";
import { readUse, type Use, type Wrap } from "./use.js";
import { checkNoSelection, guardClass, wrapMethods } from "./whole-class.js";

const stateParts: DecoratorTraits["stateParts"] = (member) => {
  const layer = layerBehind(member);
  return {
    state: stateDeclarer(layer, member.kind),
    controls: (make) => offerControls(layer, make),
  };
};

/**
 * Makes a decorator that works bare or with options, on methods, function fields, plain functions
 * and whole classes, under standard and legacy decorators.
 *
 * @param wrap Returns the wrapper. It runs once for a method, and once for each instance for a field.
 * @example
 * const doubled = defineDecorator("doubled", (fn) =>
 *   function (...args) {
 *     return Number(fn.apply(this, args)) * 2;
 *   },
 * );
 */
export function defineDecorator<
  Options extends object = object,
  Controls = unknown,
  Typed = CustomDecorator<Options, Controls>,
>(name: string, wrap: Wrap<Options, Controls>, traits: DecoratorTraits<Options> = {}): Typed {
  readOption("defineDecorator", "name", text, name);
  readOption("defineDecorator", "wrap", callback, wrap);
  const of = (target: unknown, which?: unknown): unknown => controlsOf(name, target, which);
  return Object.assign(
    defineStateless<Options, object>(name, wrap as Wrap<Options>, { ...traits, stateParts }),
    { of },
  ) as Typed;
}

/** {@link defineDecorator} without state and controls, which a bundle can then leave out. */
export function defineStateless<Options extends object, Typed>(
  name: string,
  wrap: Wrap<Options>,
  traits: DecoratorTraits<Options>,
): Typed {
  const ownTraits = { ...traits } as DecoratorTraits;
  const prepare = (args: readonly unknown[]): ((site: Site) => void) => {
    const use = readUse(name, wrap as Wrap, ownTraits, args);
    return (site) => applyUse(use, site);
  };
  const leading = traits.required?.find((option) => option === traits.argument);
  const decorator: object = leading
    ? alwaysCalled(name, leading, prepare)
    : bareOrCalled(name, prepare);
  definitions.set(decorator, { name, traits: ownTraits });
  return decorator as Typed;
}

/** Puts a decorator on whatever it was applied to. */
function applyUse(use: Use, site: Site): void {
  if (site.form === "class" && goesOn(use.traits, "class")) {
    return use.role === "guard" ? guardClass(use, site) : wrapMethods(use, site);
  }
  checkNoSelection(use);
  if (site.form === "member") return wrapMember(use, site);
  if (site.form === "class" || !goesOn(use.traits, "method")) throw misplaced(use.name, site);
  site.result = addLayer(use, site.fn, functionRecord(site.fn));
}

function wrapMember(use: Use, site: MemberSite): void {
  const { member } = site;
  const { name, traits } = use;
  checkOrder(use, member, member.uses);
  const isField = member.kind === "field" || member.supply !== undefined;
  if (!goesOn(traits, isField ? "method" : (member.kind as Decoratable))) {
    throw misplaced(name, site, `it goes on a ${traits.on?.[0] ?? "method"}`);
  }
  if (isField) {
    fieldSteps(name, site).push((value, instance) =>
      addLayer(use, functionIn(name, member, value), member, { kind: "field", instance }),
    );
  } else {
    site.wrap((fn, kind) => (goesOn(traits, kind) ? addLayer(use, fn, member, { kind }) : fn));
  }
  member.uses.unshift(use);
}
