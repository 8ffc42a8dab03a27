import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const PRICES: Record<string, number> = { tea: 3, coffee: 4, cocoa: 5 };

/** A price list on loopback. Its second and fifth requests get a 503, and cocoa is slow. */
export async function startFlakyServer(): Promise<{ url: string; close(): void }> {
  let requests = 0;
  const server = createServer((request, response) => {
    const query = new URL(request.url ?? "/", "http://localhost").searchParams;
    const item = query.get("item") ?? "";
    const price = PRICES[item];
    if ([2, 5].includes(++requests)) response.writeHead(503, { "retry-after": "1" }).end();
    else if (price === undefined) response.writeHead(404).end();
    else {
      const total = price * Number(query.get("cups"));
      setTimeout(() => response.end(JSON.stringify({ total })), item === "cocoa" ? 300 : 5);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
