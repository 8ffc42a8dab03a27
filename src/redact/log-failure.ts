import { log } from "../core/log/loggers.js";
import { oneLine, toLine } from "../core/log/one-line.js";
import { Secrets } from "./secrets.js";
import { snapshot } from "./snapshot.js";

/** Logs an error that no caller will get, with its secrets hidden. */
export function logFailureOf(what: string, error: unknown): void {
  log(undefined, undefined, "error", () => {
    const copy = snapshot(() => error, new Secrets());
    return { message: `${oneLine(what)} failed: ${toLine(copy)}`, fields: { error: copy } };
  });
}
