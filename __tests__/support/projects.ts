import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "./process.js";

/** Runs a command that has to succeed, and gives what it printed. */
export async function succeed(cwd, command, ...args) {
  const { status, stdout, stderr } = await run(command, args, { cwd });
  expect(status === 0 ? "" : stdout + stderr || status).toBe("");
  return stdout.trim();
}

/** Writes files to a folder. What is not a string is written as JSON. */
export function project(path, files) {
  mkdirSync(path, { recursive: true });
  for (const [name, content] of Object.entries(files))
    writeFileSync(
      join(path, name),
      typeof content === "string" ? content : JSON.stringify(content),
    );
}
