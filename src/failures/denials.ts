import { ForbiddenError } from "./decorator-errors.js";
import { isObject } from "../core/base/values.js";

const failedChecks = new WeakSet<object>();

/** Rethrows what a guard's check threw, marked so that `@fallback` gives no substitute for it. */
export function failCheck(error: unknown): never {
  if (isObject(error)) failedChecks.add(error);
  throw error;
}

/** Whether an error means that a guard did not admit the caller. */
export function isDenial(error: unknown): boolean {
  return error instanceof ForbiddenError || failedChecks.has(error as object);
}
