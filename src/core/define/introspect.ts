import { isSameMember, lineage, ownRecord } from "./class-record.js";
import type { Decoration, MemberRecord } from "./class-record.js";
import { table } from "../base/table.js";
import type { AnyClass, MemberKind, MemberName } from "../base/types.js";
import { isObject, isPlainObject, show } from "../base/values.js";

/**
 * A decorator as it was written. A leading argument is an option: `@timeout("2s")` has `duration`.
 *
 * @example
 * const used: AppliedDecorator = { name: "retry", options: { attempts: 5 } };
 */
export interface AppliedDecorator {
  readonly name: string;
  readonly options: Readonly<Record<string, unknown>>;
}

/**
 * A member and its decorators, outermost first.
 *
 * @example
 * const retries = ({ decorators }: DecoratedMember) => decorators.some((d) => d.name === "retry");
 */
export interface DecoratedMember {
  readonly member: MemberName;
  readonly kind: MemberKind;
  readonly static: boolean;
  readonly private: boolean;
  readonly decorators: readonly AppliedDecorator[];
}

/** A member as a class has it, after inheritance. */
export interface Stack {
  readonly member: MemberRecord;
  readonly decorations: readonly Decoration[];
}

export function expectClass(caller: string, target: unknown): asserts target is AnyClass {
  if (typeof target !== "function") {
    throw new TypeError(`${caller}: expected a class, got ${show(target)}`);
  }
}

/** The decorators that a call to each member meets. An override replaces its parent's. */
export function stacksOf(target: AnyClass): Stack[] {
  let stacks: Stack[] = [];
  let parent: AnyClass | undefined;
  for (const current of lineage(target).reverse()) {
    // A replacement such as @singleton's is the same class under another constructor.
    if (current.prototype === parent?.prototype) continue;
    parent = current;
    const own = ownRecord(current)?.members ?? [];
    const isOverridden = ({ member }: Stack): boolean =>
      !member.private &&
      (Object.hasOwn(member.static ? current : (current.prototype as object), member.name) ||
        own.some((other) => isSameMember(other, member)));
    const declared = own.map((member) => {
      const below = member.inherited && stacks.find((old) => isSameMember(old.member, member));
      return { member, decorations: [...member.decorations, ...(below ? below.decorations : [])] };
    });
    stacks = [...stacks.filter((stack) => !isOverridden(stack)), ...declared];
  }
  return stacks.filter(({ decorations }) => decorations.length > 0);
}

export function applied(decorations: readonly Decoration[]): AppliedDecorator[] {
  return decorations.map(({ name, options }) => ({ name, options }));
}

/**
 * The decorated members of a class, inherited ones first. No instance is needed.
 *
 * @example
 * class Users {
 *   @logged @retry list() {}
 * }
 * decoratorsOf(Users)[0]?.decorators.map(({ name }) => name); // ["logged", "retry"]
 */
export function decoratorsOf(target: AnyClass): DecoratedMember[] {
  expectClass("decoratorsOf", target);
  return stacksOf(target).map(({ member, decorations }) => ({
    member: member.name,
    kind: member.kind,
    static: member.static,
    private: member.private,
    decorators: applied(decorations),
  }));
}

function brief(value: unknown, depth: number): string {
  if (typeof value === "function") return "fn";
  if (!isObject(value)) return show(value);
  const item = (inner: unknown): string => brief(inner, depth + 1);
  if (Array.isArray(value)) return depth > 1 ? "[…]" : `[${value.map(item).join(", ")}]`;
  if (depth > 0 || !isPlainObject(value)) return "{…}";
  const entries = Object.entries(value).map(([key, inner]) => `${key}: ${item(inner)}`);
  return entries.join(", ");
}

function signature({ name, options }: AppliedDecorator): string {
  const inside = brief(options, 0);
  return inside ? `@${name}(${inside})` : `@${name}`;
}

/**
 * {@link decoratorsOf} as a table to print.
 *
 * @example
 * class Users {
 *   @logged @retry({ attempts: 5 }) list() {}
 * }
 * console.log(explain(Users));
 */
export function explain(target: AnyClass): string {
  expectClass("explain", target);
  const rows = decoratorsOf(target).map((entry) => [
    String(entry.member),
    entry.static ? `static ${entry.kind}` : entry.kind,
    entry.decorators.map(signature).join(" "),
  ]);
  return table([[target.name || "member", "kind", "decorators, outermost first"], ...rows]);
}
