// A health page from liveState(), while one policy on a supplier's three methods rides out an outage.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { circuitBreaker, concurrency, liveState, stack } from "wrapkit";

let reply = (): Promise<string> => Promise.resolve("ok");

const supplier = stack(
  circuitBreaker({ failures: 3, cooldown: "1s", scope: "shared" }),
  concurrency(2, { scope: "shared" }),
);

class Payments {
  @supplier async charge() {
    return reply();
  }
  @supplier async refund() {
    return reply();
  }
  @supplier async balance() {
    return reply();
  }
}

const server = createServer((_request, response) => {
  const rows = liveState();
  const isDown = rows.some((row) => row.decorator === "circuitBreaker" && row.state === "open");
  response.writeHead(isDown ? 503 : 200, { "content-type": "application/json" });
  response.end(JSON.stringify(rows));
});
await once(server.listen(0, "127.0.0.1"), "listening");

async function showHealth(): Promise<void> {
  const page = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/health`);
  console.log(`  GET /health: ${page.status}`);
  for (const row of (await page.json()) as object[]) console.log(`    ${JSON.stringify(row)}`);
}

const payments = new Payments();
async function callAll(): Promise<void> {
  const calls = [payments.charge(), payments.refund(), payments.balance()];
  const outcomes = await Promise.all(calls.map((call) => call.catch((error: Error) => error.name)));
  console.log(`  charge, refund, balance: ${outcomes.join(", ")}`);
}

console.log("The supplier hangs: two calls run, and the third waits.");
let disconnect!: (error: Error) => void;
const hanging = new Promise<string>((_resolve, reject) => (disconnect = reject));
reply = () => hanging;
const stuck = callAll();
await showHealth();

console.log("One failure of each method opens the circuit for all three.");
disconnect(new Error("connection reset"));
await stuck;
await callAll();
await showHealth();

console.log("The supplier is back, and one trial closes the circuit.");
reply = () => Promise.resolve("ok");
await sleep(1050);
await payments.balance();
await callAll();
await showHealth();
server.close().closeAllConnections();
