// A small API with auth, validation, a rate limit, a cache, and HTML or JSON. --serve adds Swagger UI.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { routesOf } from "wrapkit/http";
import { createApp, document, NotesController } from "./support/notes-api.js";
import { swaggerPage } from "./support/swagger-ui.js";

const server = createApp().use("/docs", swaggerPage(document)).listen(0, "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

for (const { method, path, stack } of routesOf(NotesController)) {
  console.log(method, path, stack.map(({ name }) => `@${name}`).join(" "));
}

async function ask(
  what: string,
  path: string,
  user: string,
  { text, accept = "*/*" }: { text?: string; accept?: string } = {},
): Promise<void> {
  const response = await fetch(origin + path, {
    headers: { authorization: `Bearer ${user}`, accept, "content-type": "application/json" },
    ...(text !== undefined && { method: "PUT", body: JSON.stringify({ text }) }),
  });
  console.log(`\n${what}\n  ${response.status} ${await response.text()}`.trimEnd());
}

await ask("A stranger reads", "/notes/1", "stranger");
await ask("A reader reads", "/notes/1", "reader");
await ask("Again, from the cache", "/notes/1", "reader");
await ask("A note that is not there", "/notes/2", "reader");
await ask("A reader writes", "/notes/1", "reader", { text: "Mine" });
await ask("An editor writes nothing", "/notes/1", "editor", { text: " " });
await ask("An editor writes", "/notes/1", "editor", { text: "Buy <b>coffee</b>" });
await ask("The write emptied the cache", "/notes/1", "reader");
await ask("A browser reads", "/notes/1", "reader", { accept: "text/html" });
await ask("A second write", "/notes/2", "editor", { text: "Two" });
await ask("One write too many", "/notes/3", "editor", { text: "Three" });

if (process.argv.includes("--serve")) {
  console.log(`\nStill serving. Try: curl -H "authorization: Bearer reader" ${origin}/notes/1`);
  console.log(`Swagger UI: ${origin}/docs/`);
} else {
  server.close().closeAllConnections();
}
