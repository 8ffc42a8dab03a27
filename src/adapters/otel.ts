import { propertyOf } from "../core/values.js";

/** The name under which tracers and meters are asked for. */
export const SCOPE = "wrapkit";

// From the semantic conventions. Their package would be a dependency for two strings.
export const CODE_FUNCTION_NAME = "code.function.name";
export const ERROR_TYPE = "error.type";

export function errorType(error: unknown): string {
  const name = propertyOf(error, "name");
  return typeof name === "string" && name ? name : "_OTHER";
}
