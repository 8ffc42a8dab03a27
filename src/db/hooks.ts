import { carry } from "../core/call/context.js";
import { Frame } from "../core/call/frame.js";
import { writesOf } from "../in-transaction/writes.js";
import { logFailureOf } from "../redact/log-failure.js";

/** Runs a hook whose failure is logged, since the work that it follows is stored and must not fail. */
export async function runHook(what: string, hook: () => unknown): Promise<void> {
  try {
    await hook();
  } catch (error) {
    logFailureOf(what, error);
  }
}

const HOOKS = {};

/** Runs hooks below a frame. What they follow is stored, so neither a deadline nor another attempt stops them. */
export function asHooks(above: Frame | undefined, hooks: () => Promise<void>): Promise<void> {
  if (!above) return hooks();
  const first = new Frame(HOOKS, 0, 0, true, above);
  const run = first.begin(0);
  writesOf(first).isSpared = true;
  return (carry(run, run, hooks, undefined, []) as Promise<void>).finally(() => run.end());
}
