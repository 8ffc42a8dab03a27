import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { format, resolveConfig } from "prettier";

export const figure = (n) => (n < 10 ? n.toFixed(1) : Math.round(n).toLocaleString("en"));

export function table(heading, rows) {
  return [heading, heading.map(() => "---"), ...rows]
    .map((row) => `| ${row.join(" | ")} |`)
    .join("\n");
}

export const machine = () =>
  `Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0].model.trim()}`;

/** Prints a part of the report. With --write it also replaces that part, between its markers, in a file. */
export async function publish(file, part, text) {
  const path = new URL(`../${file}`, import.meta.url);
  const options = { ...(await resolveConfig(path)), parser: "markdown" };
  console.log(await format(text, options));
  if (!process.argv.includes("--write")) return;
  const between = new RegExp(`(?<=<!-- ${part} -->)[^]*(?=<!-- /${part} -->)`);
  writeFileSync(
    path,
    await format(
      readFileSync(path, "utf8").replace(between, () => `\n\n${text}\n\n`),
      options,
    ),
  );
}
