import { table } from "./table.js";
import type { AnyClass, MemberKind, MemberName } from "../core/base/types.js";
import { isObject, isPlainObject, show } from "../core/base/values.js";
import { isSameMember, lineage, ownRecord, type MemberRecord } from "../core/define/records.js";
import type { Use } from "../core/define/use.js";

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

export function expectClass(owner: string, target: unknown): asserts target is AnyClass {
  if (typeof target !== "function") {
    throw new TypeError(`${owner}: expected a class, got ${show(target)}`);
  }
}

/**
 * The decorators that a call to each member of a class meets, outermost first. An override's
 * decorators replace those of the member that it overrides.
 */
export function stacksOf(target: AnyClass): Map<MemberRecord, readonly Use[]> {
  let stacks: [MemberRecord, readonly Use[]][] = [];
  let parent: AnyClass | undefined;
  for (const current of lineage(target).reverse()) {
    // @singleton replaces a constructor with one that has the same prototype, and is no subclass.
    if (current.prototype === parent?.prototype) continue;
    parent = current;
    const own = ownRecord(current)?.members ?? [];
    const isOverridden = (member: MemberRecord): boolean =>
      !member.private &&
      (Object.hasOwn(member.static ? current : (current.prototype as object), member.name) ||
        own.some((other) => isSameMember(other, member)));
    const declared = own.map((member): [MemberRecord, Use[]] => {
      const below = member.inherited && stacks.find(([old]) => isSameMember(old, member));
      return [member, [...member.uses, ...(below ? below[1] : [])]];
    });
    stacks = [...stacks.filter(([member]) => !isOverridden(member)), ...declared];
  }
  return new Map(stacks.filter(([, uses]) => uses.length > 0));
}

export function applied(uses: readonly Use[]): AppliedDecorator[] {
  return uses.map(({ name, options }) => ({ name, options }));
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
  return [...stacksOf(target)].map(([member, uses]) => ({
    member: member.name,
    kind: member.kind as MemberKind,
    static: member.static,
    private: member.private,
    decorators: applied(uses),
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
