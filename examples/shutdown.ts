// A server gets SIGTERM under load, and drain() lets it finish every payment that it has accepted.
import { fork } from "node:child_process";
import { once } from "node:events";

const server = fork(new URL("support/payments-server.ts", import.meta.url));
const [{ port }] = (await once(server, "message")) as [{ port: number }];
let saved: { ledger?: string[]; isDrained?: boolean } = {};
server.on("message", (message: object) => (saved = { ...saved, ...message }));
const closed = once(server, "close");

const accepted: string[] = [];
let sent = 0;

/** Sends payments until the server takes no more. */
async function client(): Promise<void> {
  while (sent < 2000) {
    const id = `payment-${sent++}`;
    const response = await fetch(`http://127.0.0.1:${port}/payments/${id}`, { method: "POST" });
    if (response.status === 202 && accepted.push(id) === 100) {
      console.log("100 payments are accepted, and 8 clients are sending more: SIGTERM.");
      server.kill("SIGTERM");
    }
  }
}
await Promise.allSettled(Array.from({ length: 8 }, client));

const [code] = (await closed) as [number];
const lost = accepted.filter((id) => !saved.ledger?.includes(id));
console.log(`drain() gave ${saved.isDrained}, and the server's exit code is ${code}.`);
console.log(`Accepted and missing from the ledger: ${lost.length}.`);
