// `npm run example` lists the scripts in examples/, each with its first line; with a name it runs one.
import { readdirSync, readFileSync } from "node:fs";

const folder = new URL("../examples/", import.meta.url);
const names = readdirSync(folder)
  .filter((file) => file.endsWith(".ts"))
  .map((file) => file.slice(0, -".ts".length));
const wanted = process.argv[2];

function listing(): string {
  const width = Math.max(...names.map((name) => name.length));
  const lines = names.map((name) => {
    const [summary = ""] = readFileSync(new URL(`${name}.ts`, folder), "utf8").split("\n");
    return `  ${name.padEnd(width)}  ${summary.replace("// ", "").trim()}`;
  });
  return ["Run one with: npm run example NAME", "", ...lines].join("\n");
}

if (wanted === undefined) {
  console.log(listing());
} else if (names.includes(wanted)) {
  // npm keeps a flag for itself unless "--" comes before it.
  if (process.env.npm_config_serve) process.argv.push("--serve");
  await import(new URL(`${wanted}.ts`, folder).href);
} else {
  console.error(`There is no example named "${wanted}". ${listing()}`);
  process.exitCode = 1;
}
