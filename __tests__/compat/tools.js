import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const root = here("../../");

/** Gives a command's output, or rejects with all that it printed. */
export function run(cwd, command, ...args) {
  const env = { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
  return new Promise((resolve, reject) =>
    execFile(command, args, { cwd, env, timeout: 120_000 }, (error, stdout, stderr) =>
      error ? reject(new Error(stdout + stderr || error.message)) : resolve(stdout.trim()),
    ),
  );
}

/** The code block under a heading of a page in docs/, so that what is tested is what users copy. */
export function recipe(heading, name = "setup") {
  const page = readFileSync(`${root}docs/${name}.md`, "utf8");
  return /```\w+\n([^]*?)```/.exec(page.slice(page.indexOf(`\n## ${heading}\n`)))[1];
}
