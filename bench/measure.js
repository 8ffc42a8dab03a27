import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const OTHERS = 24;
const folder = new URL("build/", import.meta.url);

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** Compiles a program as a user's tsc would, and returns the function that runs it for a number. */
export function program(name, source, legacy = false) {
  const compilerOptions = { target: "es2022", module: "es2022", experimentalDecorators: legacy };
  const file = fileURLToPath(new URL(`${name.replace(/\W+/g, "-")}.js`, folder));
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, ts.transpileModule(source, { compilerOptions }).outputText);
  return () => Number(execFileSync(process.execPath, ["--expose-gc", file], { encoding: "utf8" }));
}

/** A program that prints the nanoseconds that one call of a case takes. */
export function timing(group, { name, imports = "", subject, legacy, call }) {
  const { keys = 256, awaits } = group;
  const copy = (n) => `
    {
      const it = ${subject.replaceAll(/\bN\b/g, n)};
      loops.push(${awaits ? "async" : ""} (calls) => {
        let total = 0;
        for (let i = 0, at = 0; i < calls; i++, at = at + 1 === ${keys} ? 0 : at + 1) {
          const key = keys[at], other = keys[at & 3];
          total += ${awaits ? "await" : ""} ${call ?? group.call ?? "it.find(key)"};
        }
        return total;
      });
    }`;
  const source = `
    ${imports}
    const keys = JSON.parse(JSON.stringify(Array.from({ length: ${keys} }, (_, n) => "key-" + n)));
    const loops = [];
    ${Array.from({ length: OTHERS + 1 }, (_, n) => copy(n)).join("")}
    let total = 0;
    async function time(loop, calls) {
      const start = process.hrtime.bigint();
      total += await loop(calls);
      return Number(process.hrtime.bigint() - start) / calls;
    }
    const subject = loops.pop();
    for (const loop of loops) await time(loop, ${awaits ? 3000 : 20_000});
    let calls = ${keys};
    while ((await time(subject, calls)) * calls < 3e7) calls *= 2;
    const rounds = [];
    for (let round = 0; round < 7; round++) rounds.push(await time(subject, calls));
    if (!(total > 0)) throw new Error("The calls gave no result");
    console.log(rounds.sort((a, b) => a - b)[3]);
    process.exit();`;
  return program(`${group.work} ${name}`, source, legacy);
}
