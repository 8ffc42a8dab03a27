// npm run bench:load [-- --write]
import { fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import autocannon from "autocannon";
import { figure, machine, publish, table } from "./report.js";

/** One round of each connection: the statuses to expect, the user, and the rest of the request. */
const ROUND = [
  ...Array(5).fill([[200], "reader", {}]),
  [[200], "reader", { accept: "text/html" }],
  [[401], "stranger", {}],
  [[403], "reader", { text: "Mine" }],
  [[400], "editor", { text: "" }],
  [[204, 429], "editor", { text: "New" }],
];

const ROUNDS = 5;

async function start(name) {
  const server = fork(new URL("load-server.ts", import.meta.url), [name], {
    execArgv: ["--expose-gc", "--import", "tsx"],
  });
  const [port] = await once(server, "message");
  let unexpected = 0;
  const requests = ROUND.map(([statuses, user, { accept = "*/*", text }]) => ({
    path: "/notes/1",
    headers: { authorization: `Bearer ${user}`, accept, "content-type": "application/json" },
    ...(text !== undefined && { method: "PUT", body: JSON.stringify({ text }) }),
    onResponse: (status) => void (statuses.includes(status) || unexpected++),
  }));
  async function load() {
    const result = await autocannon({
      url: `http://127.0.0.1:${port}`,
      connections: 100,
      duration: 10,
      requests,
    });
    unexpected += result.errors;
    await sleep(500);
    server.send("heap");
    return { result, heap: (await once(server, "message"))[0] / 1e6 };
  }
  return { name, server, load, runs: [], unexpected: () => unexpected };
}

const subjects = [await start("wrapkit"), await start("by hand")];
// In turns, so that a slow spell of the machine falls on both alike.
for (let round = 0; round < ROUNDS; round++) {
  for (const { runs, load } of subjects) runs.push(await load());
}

const rows = subjects.map(({ name, server, runs, unexpected }) => {
  server.disconnect();
  const [, ...warm] = runs;
  const heaps = warm.map(({ heap }) => heap);
  if (unexpected() > 0 || heaps.at(-1) - heaps[0] > 1) process.exitCode = 1;
  const [{ result }] = warm.sort((a, b) => b.result.requests.average - a.result.requests.average);
  return [
    name,
    figure(result.requests.average),
    result.latency.p99,
    unexpected(),
    heaps.map((heap) => heap.toFixed(1)).join(", "),
  ];
});
const heading = [
  "routes",
  "requests a second",
  "p99, ms",
  "unexpected statuses",
  "heap after each run, MB",
];
await publish(
  "docs/benchmarks.md",
  "load",
  `Measured with ${machine()}.\n\n${table(heading, rows)}`,
);
