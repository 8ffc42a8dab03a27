import { propertyOf } from "../core/base/values.js";

/** The name under which tracers and meters are asked for. */
export const SCOPE = "wrapkit";

// Attribute names from OpenTelemetry's semantic conventions, whose package is not worth a dependency.
export const CODE_FUNCTION_NAME = "code.function.name";
export const ERROR_TYPE = "error.type";

export function errorType(error: unknown): string {
  const own = propertyOf(error, "name");
  // A subclass that sets no name of its own inherits "Error".
  const name = own === "Error" ? propertyOf(propertyOf(error, "constructor"), "name") : own;
  return typeof name === "string" && name ? name : "_OTHER";
}
