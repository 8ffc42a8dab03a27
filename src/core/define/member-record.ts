import type { AnyClass, MemberKind, MemberName, Method } from "../base/types.js";
import type { Use } from "./use.js";

/** Changes the value of a field as an instance is made. */
export type FieldStep = (value: unknown, instance: object) => unknown;

/** All that decorators have said of one member in one class body, or of one plain function. */
export interface MemberRecord {
  readonly name: MemberName;
  readonly kind: MemberKind | "function";
  readonly static: boolean;
  readonly private: boolean;
  /** The record of the class that declares the member. */
  readonly home: { readonly owner?: AnyClass | undefined };
  /** The member's decorators, outermost first. */
  readonly uses: Use[];
  /** Whether it is declared `async`. Kept here because another library's wrapper may hide that. */
  async?: boolean;
  /** Whether a parent declares the method, and a class decorator wrapped it on this subclass. */
  inherited?: boolean;
  /** The values of its annotations. */
  notes?: Map<object, unknown>;
  /** Reads the member, even a #private one. */
  read?: (self: unknown) => unknown;
  /** Fields only: makes the value in place of an initializer. */
  supply?: (instance: object) => Method;
  /** Fields only: what is done to each instance's value, innermost first. */
  steps?: FieldStep[];
}

export function functionRecord(fn: Method): MemberRecord {
  const name = fn.name || "anonymous";
  return { name, kind: "function", static: false, private: false, home: {}, uses: [] };
}

export function labelOf({ name, home }: Pick<MemberRecord, "name" | "home">): string {
  const owner = home.owner?.name ?? "";
  if (typeof name === "symbol") return `${owner}[${name.description}]`;
  return owner ? `${owner}.${name}` : name;
}
