import { once } from "node:events";
import { createServer } from "node:http";

/** An HTTP server on a free loopback port, which closes with the test. */
export async function serve(t, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A handler that always gives the same JSON reply. */
export const reply =
  (status, headers = {}, body = { error: { message: "no" } }) =>
  (_request, response) =>
    response
      .writeHead(status, { "content-type": "application/json", ...headers })
      .end(JSON.stringify(body));

/** A handler that never answers. */
export const hang = () => {};
