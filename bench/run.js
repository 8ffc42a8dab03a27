// npm run bench [-- WORD] [-- --write]
// A word picks the groups whose title has it. --write puts a full run's figures and chart in the docs.
import { writeFileSync } from "node:fs";
import { startPostgres } from "../__tests__/support/postgres.js";
import { groups } from "./cases/index.js";
import { chart } from "./chart.js";
import { footprint } from "./footprint.js";
import { roundTrips, timing, wireBytes } from "./measure.js";
import { startRedis } from "./redis.js";
import { figure, machine, publish, table } from "./report.js";
import { routes } from "./route.js";

const PROCESSES = 7;
const word = process.argv.slice(2).find((arg) => !arg.startsWith("--"));

const listed = (entries) => entries.map(([name, value]) => `${name} ${figure(value)}`).join(", ");

async function measure(group) {
  const programs = group.cases.map((one) => one.prepare?.() ?? timing(group, one));
  // The cases take turns, so that a slow spell of the machine falls on each alike. Noise only ever
  // adds time, so the fastest process counts.
  const times = Object.fromEntries(group.cases.map(({ name }) => [name, Infinity]));
  for (let turn = 0; turn < PROCESSES; turn++) {
    for (const [index, { name }] of group.cases.entries())
      times[name] = Math.min(times[name], await programs[index]());
  }
  console.error(`${group.work}: ${listed(Object.entries(times))}`);
  return { ...group, times };
}

/** How wrapkit stands to the fastest of a group's peers. */
function headline({ peers, times }) {
  const peer = peers.reduce((a, b) => (times[a] <= times[b] ? a : b));
  const ratio = times[peer] / times.wrapkit;
  if (Math.abs(Math.log(ratio)) < 0.05) return `level with ${peer}`;
  return ratio > 1
    ? `${ratio.toFixed(1)}x faster than ${peer}`
    : `${(1 / ratio).toFixed(ratio > 0.7 ? 2 : 1)}x the time of ${peer}`;
}

await startRedis();
const postgres = await startPostgres();
process.env.BENCH_POSTGRES = JSON.stringify(postgres.config);
const results = [];
for (const group of [...groups, ...routes])
  if (group.work.includes(word ?? "")) results.push(await measure(group));
await postgres.stop();

if (word === undefined) {
  const counts = (property, count, title) =>
    results
      .filter((group) => group[property])
      .map((group) => {
        const [[, ours], ...others] = group.cases.map((one) => [one.name, count(group, one)]);
        return [title(group[property]), figure(ours), listed(others)];
      });
  const wire = [
    ...counts("wire", wireBytes, (size) => `a hit of ${size} on the wire to Redis, in bytes`),
    ...counts("trips", roundTrips, (work) => `${work}, in round trips to Redis`),
  ];
  const parts = [
    `Measured with ${machine()}.`,
    table(
      ["work", "wrapkit, ns", "beside it, ns", "wrapkit is"],
      results.map((group) => [
        group.work,
        figure(group.times.wrapkit),
        listed(Object.entries(group.times).slice(1)),
        group.peers ? headline(group) : "",
      ]),
    ),
    table(["footprint", "wrapkit", "beside it"], [...footprint(), ...wire]),
  ];
  await publish("docs/benchmarks.md", "results", parts.join("\n\n"));
  const featured = results.filter((group) => group.featured);
  await publish(
    "README.md",
    "ratios",
    table(
      ["work", "wrapkit is"],
      featured.map((group) => [group.work, headline(group)]),
    ),
  );
  if (process.argv.includes("--write"))
    writeFileSync(new URL("../docs/benchmarks.svg", import.meta.url), chart(featured));
}
process.exit();
