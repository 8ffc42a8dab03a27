import { execFile } from "node:child_process";
import { join } from "node:path";

export const root = join(__dirname, "../..");

/** Runs a command to its end. A failure is a result like any other. */
export function run(command, args, options = {}) {
  return new Promise((resolve) =>
    execFile(
      command,
      args,
      { cwd: root, maxBuffer: 1e8, timeout: 240_000, ...options },
      (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );
}

/** The arguments with which Node runs a TypeScript file in which "wrapkit" is the source. */
export const withTsx = (...args) => ["--import", "tsx", ...args];

export const runScript = (...args) => run(process.execPath, withTsx(...args));
