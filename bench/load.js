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

async function measure(name) {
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
  const [warm, { result, heap }] = [await load(), await load()];
  server.disconnect();
  if (unexpected > 0 || heap - warm.heap > 1) process.exitCode = 1;
  return [
    name,
    figure(result.requests.average),
    result.latency.p99,
    unexpected,
    `${warm.heap.toFixed(1)} to ${heap.toFixed(1)}`,
  ];
}

const rows = [await measure("wrapkit"), await measure("by hand")];
const heading = ["routes", "requests a second", "p99, ms", "unexpected statuses", "heap, MB"];
await publish(
  "docs/benchmarks.md",
  "load",
  `Measured with ${machine()}.\n\n${table(heading, rows)}`,
);
