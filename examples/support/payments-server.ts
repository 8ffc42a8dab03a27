import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { concurrency, debounce, drain, retry, timeout } from "wrapkit";
import { mountExpress, post, type HttpRequest } from "wrapkit/http";

class Payments {
  readonly #charged: string[] = [];

  /** Answers at once, and charges afterwards. */
  @post("/payments/:id", { status: 202 })
  accept({ params }: HttpRequest<{ params: { id: string } }>): void {
    this.charge(params.id).catch(console.error);
  }

  @retry
  @concurrency(4)
  @timeout("2s")
  async charge(id: string): Promise<void> {
    await sleep(20);
    this.#charged.push(id);
    this.saveLedger();
  }

  @debounce("1m")
  saveLedger(): void {
    process.send?.({ ledger: this.#charged });
  }
}

const app = express();
mountExpress(app, new Payments());
const server = app.listen(0, "127.0.0.1");
await once(server, "listening");

process.once("SIGTERM", async () => {
  // A client that keeps its connection busy would otherwise keep the server open.
  server.prependListener("request", (_, response) => response.setHeader("connection", "close"));
  await new Promise((resolve) => server.close(resolve));
  const isDrained = await drain({ timeout: "20s" });
  process.send?.({ isDrained }, () => process.exit(isDrained ? 0 : 1));
});
process.send?.({ port: (server.address() as AddressInfo).port });
