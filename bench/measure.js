import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";

/** Source text for a function that gives nanoseconds, by a group's `cpu`. */
const CLOCKS = {
  undefined: "() => Number(process.hrtime.bigint())",
  true: "() => { const { user, system } = process.cpuUsage(); return (user + system) * 1000; }",
  redis: `async () => [...(await redis.info("cpu")).matchAll(/^used_cpu_(?:sys|user):(.*)/gm)].reduce((sum, [, seconds]) => sum + seconds * 1e9, 0)`,
};
const folder = new URL("build/", import.meta.url);

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** Compiles a program as a user's tsc would, and returns its file. */
export function compile(name, source, legacy = false) {
  const compilerOptions = { target: "es2022", module: "es2022", experimentalDecorators: legacy };
  const file = fileURLToPath(new URL(`${name.replace(/\W+/g, "-")}.js`, folder));
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, ts.transpileModule(source, { compilerOptions }).outputText);
  return file;
}

/** Returns the function that runs a program for the number that it prints. */
export function program(name, source, legacy) {
  const file = compile(name, source, legacy);
  return () => Number(execFileSync(process.execPath, ["--expose-gc", file], { encoding: "utf8" }));
}

/** A program that prints the nanoseconds that one call of a case takes. */
export function timing(group, { name, imports = "", subject, legacy, call }) {
  const { keys = 256, awaits, callers, cpu, copies = 25 } = group;
  const copy = (n) => `
    {
      const it = ${subject.replaceAll(/\bN\b/g, n)};
      loops.push(${awaits ? "async" : ""} (calls, first) => {
        let total = 0;
        for (let i = 0, at = ${callers ? "first" : 0}; i < calls; i++, at = at + 1 === ${keys} ? 0 : at + 1) {
          const key = keys[at], other = keys[at & 3];
          total += ${awaits && !call?.startsWith("(await") ? "await" : ""} ${call ?? group.call ?? "it.find(key)"};
        }
        return total;
      });
    }`;
  const source = `
    ${imports}
    const keys = JSON.parse(JSON.stringify(Array.from({ length: ${keys} }, (_, n) => "key-" + n)));
    const loops = [];
    ${Array.from({ length: copies }, (_, n) => copy(n)).join("")}
    let total = 0;
    const clock = ${CLOCKS[cpu]};
    async function time(loop, calls) {
      const start = await clock();
      total += await ${callers ? `Promise.all(Array.from({ length: ${callers} }, (_, n) => loop(Math.ceil(calls / ${callers}), (n * 8) % ${keys}))).then(([one]) => one)` : "loop(calls)"};
      return ((await clock()) - start) / calls;
    }
    const subject = loops.pop();
    for (const loop of loops) await time(loop, ${awaits ? 3000 : 20_000});
    let calls = ${keys};
    await time(subject, 4 * calls);
    while ((await time(subject, calls)) * calls < ${cpu === true ? 1e8 : 3e7}) calls *= 2;
    const rounds = [];
    for (let round = 0; round < 7; round++) rounds.push(await time(subject, calls));
    if (!(total > 0)) throw new Error("The calls gave no result");
    console.log(rounds.sort((a, b) => a - b)[3]);
    process.exit();`;
  return program(`${group.work} ${name}`, source, legacy);
}

/** The bytes that one hit sends to Redis and gets back, by Redis's own count. */
export function wireBytes(group, { name, imports, subject }) {
  const source = `
    ${imports}
    const it = ${subject.replaceAll(/\bN\b/g, "0")};
    const counted = async () =>
      [...(await redis.info("stats")).matchAll(/total_net_(?:in|out)put_bytes:(\\d+)/g)].reduce((sum, [, n]) => sum + Number(n), 0);
    for (let n = 0; n < 100; n++) await it.find("key-1");
    const [first, second] = [await counted(), await counted()];
    for (let n = 0; n < 1000; n++) await it.find("key-1");
    console.log(((await counted()) - second - (second - first)) / 1000);
    process.exit();`;
  return Math.round(program(`wire ${group.work} ${name}`, source)());
}

/** The commands that one call sends to Redis. Each is awaited, and so is a round trip. */
export function roundTrips(group, { name, imports, subject }) {
  const source = `
    ${imports}
    const it = ${subject.replaceAll(/\bN\b/g, "0")};
    for (let n = 0; n < 100; n++) await it.find("key-1");
    let sent = 0;
    const send = redis.sendCommand;
    redis.sendCommand = (...args) => (sent++, send.apply(redis, args));
    for (let n = 0; n < 1000; n++) await it.find("key-1");
    console.log(sent / 1000);
    process.exit();`;
  return program(`trips ${group.work} ${name}`, source)();
}
