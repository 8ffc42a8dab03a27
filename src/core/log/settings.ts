import type { LogTarget } from "./log-target.js";

interface Configured {
  /** Gives the default logger's target, or `undefined` for the console. */
  target?: (() => LogTarget | undefined) | undefined;
  logValues?: boolean | undefined;
  repeatWrites?: boolean | undefined;
  redact?: readonly string[] | undefined;
  /** Hides the secrets in a text. It is set with `redact`, so that only then a warning needs the scanner. */
  hide?: ((text: string) => string) | undefined;
}

/** What `configure` has set, ready for use. Reading it adds none of `configure`'s code to a bundle. */
export const configured: Configured = {};
