import { WrapkitError } from "../core/base/errors.js";

/**
 * One thing that is wrong with a value.
 *
 * @example
 * const issue: ValidationIssue = { argument: 0, path: ["address", "zip"], message: "Too short" };
 */
export interface ValidationIssue {
  readonly message: string;
  /** The keys that lead from the value to the fault. */
  readonly path: readonly PropertyKey[];
  /** The position of the argument, from 0, if the value was one. */
  readonly argument?: number;
}

/** Replaces control characters with spaces, for a message that may quote a user's input. */
export function withoutControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, " ");
}

/** The first few issues on one line. */
export function summarize(issues: readonly ValidationIssue[]): string {
  const shown = issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length ? `${path.map(String).join(".")}: ` : "") + message);
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return withoutControls(shown.join("; "));
}

/**
 * `@validate` or `@property` refused a value. Code: `"VALIDATION"`.
 *
 * @example
 * const issuesOf = (error: unknown) => (error instanceof ValidationError ? error.issues : []);
 */
export class ValidationError extends WrapkitError {
  override name = "ValidationError";
  readonly issues: readonly ValidationIssue[];

  constructor(member: string, issues: readonly ValidationIssue[]) {
    super("VALIDATION", member, `was given an invalid value: ${summarize(issues)}`);
    this.issues = issues;
  }
}
