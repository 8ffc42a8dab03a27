import { addLayer, checkOrder } from "./add-layer.js";
import { fieldSteps, functionIn } from "./fields.js";
import { guardClass } from "./guards.js";
import { functionRecord } from "./member-record.js";
import { misplaced, type MemberSite, type Site } from "./site.js";
import { goesOn, type Target } from "./traits.js";
import type { Use } from "./use.js";
import { checkNoSelection, wrapMethods } from "./whole-class.js";

/** Puts a decorator on whatever it was applied to. */
export function applyUse(use: Use, site: Site): void {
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
  if (!goesOn(traits, isField ? "method" : (member.kind as Target))) {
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
