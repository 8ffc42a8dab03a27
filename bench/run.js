// npm run bench [-- WORD] [-- --write]
// A word picks the groups whose title has it. --write puts a full run's figures and chart in the docs.
import { writeFileSync } from "node:fs";
import { groups } from "./cases.js";
import { chart } from "./chart.js";
import { footprint } from "./footprint.js";
import { timing } from "./measure.js";
import { figure, machine, publish, table } from "./report.js";

const PROCESSES = 7;
const word = process.argv.slice(2).find((arg) => !arg.startsWith("--"));

function measure(group) {
  const programs = group.cases.map((one) => timing(group, one));
  // In turns, so that a slow spell of the machine falls on every case alike. Noise only ever
  // adds time, so the fastest process counts.
  const runs = Array.from({ length: PROCESSES }, () => programs.map((run) => run()));
  const times = Object.fromEntries(
    group.cases.map(({ name }, index) => [name, Math.min(...runs.map((run) => run[index]))]),
  );
  console.error(`${group.work}: ${others(times, true)}`);
  return { ...group, times };
}

function others(times, withOurs) {
  return Object.entries(times)
    .slice(withOurs ? 0 : 1)
    .map(([name, time]) => `${name} ${figure(time)}`)
    .join(", ");
}

function verdict({ goal, times }) {
  const peer = goal.peers.reduce((a, b) => (times[a] <= times[b] ? a : b));
  const ratio = times[peer] / times.wrapkit;
  const [floorName, floor] = Object.entries(times).at(-1);
  const met = (passes) => (passes ? "met" : "**missed**");
  return {
    headline: `${ratio.toFixed(1)}x faster than ${peer}`,
    least: `${goal.atLeast}x: ${met(ratio >= goal.atLeast)}`,
    aim: goal.faster
      ? `${goal.faster}x: ${met(ratio >= goal.faster)}`
      : `within ${goal.within}x of ${floorName}: ${met(times.wrapkit / floor <= goal.within)} (${(times.wrapkit / floor).toFixed(2)}x)`,
  };
}

const results = groups.filter(({ work }) => work.includes(word ?? "")).map(measure);
if (word === undefined) {
  const goals = results.filter(({ goal }) => goal);
  const parts = [
    `Measured with ${machine()}.`,
    table(
      ["work", "wrapkit is", "goal", "aim"],
      goals.map((group) => [group.work, ...Object.values(verdict(group))]),
    ),
    table(
      ["work", "wrapkit, ns", "beside it, ns"],
      results.map(({ work, times }) => [work, figure(times.wrapkit), others(times)]),
    ),
    table(["footprint", "wrapkit", "beside it"], footprint()),
  ];
  await publish("docs/benchmarks.md", "results", parts.join("\n\n"));
  await publish(
    "README.md",
    "ratios",
    table(
      ["work", "wrapkit is"],
      goals.map((group) => [group.work, verdict(group).headline]),
    ),
  );
  if (process.argv.includes("--write"))
    writeFileSync(new URL("../docs/benchmarks.svg", import.meta.url), chart(goals));
}
