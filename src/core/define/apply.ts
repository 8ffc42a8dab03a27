import type { ClassSite, MemberSite, Site } from "./protocols.js";
import { labelOf } from "./class-record.js";
import type { Usage } from "./use.js";
import { fieldSteps, functionIn } from "./fields.js";
import { addLayer } from "./layer.js";
import type { Place } from "./member.js";
import { withMethod } from "./method-descriptor.js";
import type { MemberName } from "../base/types.js";
import {
  checkNoSelection,
  checkSelection,
  instanceMethods,
  isSelected,
  redefineMethod,
} from "./whole-class.js";

/** Puts a decorator on whatever it was applied to. */
export function applyUsage(usage: Usage, site: Site): void {
  if (site.form === "class" && usage.on.includes("class")) return wrapMethods(usage, site);
  checkNoSelection(usage.name, usage);
  if (site.form === "member") return onMember(usage, site);
  if (site.form === "class" || !usage.on.includes("method")) throw misplaced(usage.name, site);
  const name = site.fn.name || "anonymous";
  const place: Place = { name, kind: "function", static: false, private: false };
  site.result = addLayer(usage, site.fn, place);
}

/** The error for a decorator on the wrong kind of thing. */
export function misplaced(decorator: string, site: Site, hint = ""): TypeError {
  const what =
    site.form === "member"
      ? `${site.member.kind} ${labelOf(site.member)}`
      : `${site.form} ${(site.form === "class" ? site.target : site.fn).name}`;
  return new TypeError(`@${decorator} cannot decorate the ${what}${hint && `: ${hint}`}`);
}

/** For a decorator that goes on a class and nothing else. */
export function onClass(decorator: string, apply: (site: ClassSite) => void): (site: Site) => void {
  return (site) => {
    if (site.form !== "class") throw misplaced(decorator, site, "it goes on a class");
    apply(site);
  };
}

function onMember(usage: Usage, site: MemberSite): void {
  const { member } = site;
  const isField = member.kind === "field" || member.supply !== undefined;
  if (!usage.on.includes(isField ? "method" : (member.kind as "method"))) {
    throw misplaced(usage.name, site, `it goes on a ${usage.on[0]}`);
  }
  if (isField) {
    fieldSteps(usage.name, site).push((value, instance) =>
      addLayer(usage, functionIn(usage.name, member, value), {
        ...member,
        kind: "field",
        instance,
      }),
    );
  } else {
    site.wrap((fn, kind) =>
      usage.on.includes(kind) ? addLayer(usage, fn, { ...member, kind }) : fn,
    );
  }
  member.decorations.unshift(usage);
}

/** @param eligible The members that may be wrapped. Default: every instance method. */
export function wrapMethods(usage: Usage, site: ClassSite, eligible?: readonly MemberName[]): void {
  const methods = instanceMethods(site.target);
  const names = eligible ?? [...methods.keys()];
  checkSelection(usage.name, usage, site.target, names);
  for (const [name, { method, descriptor }] of methods) {
    if (!names.includes(name) || !isSelected(usage, name)) continue;
    redefineMethod(site, name, usage, (member) =>
      withMethod(descriptor, addLayer(usage, method, member, true)),
    );
  }
}
