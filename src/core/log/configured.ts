import type { LogTarget } from "./log-target.js";

interface Configured {
  /** Gives the default logger's target, or `undefined` for the console. */
  target?: (() => LogTarget | undefined) | undefined;
  logValues?: boolean | undefined;
}

/** What `configure` has set, ready for use. Reading it adds none of `configure`'s code to a bundle. */
export const configured: Configured = { target: undefined, logValues: undefined };
