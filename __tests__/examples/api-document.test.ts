import { once } from "node:events";
import { createApp, document } from "../../examples/support/notes-api.js";
import { fits, useValidator, VALID } from "../support/openapi.js";

const verdictOn = useValidator();

test("the example API's real responses are those that its document describes", async () => {
  expect(await verdictOn(document)).toEqual(VALID);
  const server = createApp().listen(0, "127.0.0.1");
  await once(server, "listening");
  const requests = [
    ["get", "/1", "stranger"],
    ["get", "/1", "reader"],
    ["get", "/1", "reader", undefined, "text/html"],
    ["get", "/9", "reader"],
    ["get", "/x", "reader"],
    ["post", "", "reader", "Mine"],
    ["post", "", "editor", "New"],
    ["put", "/1", "editor", " "],
    ...Array(3).fill(["put", "/1", "editor", "Changed"]),
  ];
  const seen = [];
  try {
    for (const [method, id, user, text, accept = "*/*"] of requests) {
      const response = await fetch(`http://127.0.0.1:${server.address().port}/notes${id}`, {
        method,
        headers: { authorization: `Bearer ${user}`, accept, "content-type": "application/json" },
        body: text && JSON.stringify({ text }),
      });
      const { responses } = document.paths[id ? "/notes/{id}" : "/notes"][method];
      seen.push(response.status in responses ? response.status : `default ${response.status}`);
      const { content } = responses[response.status] ?? responses.default;
      const [type, body] = [
        response.headers.get("content-type")?.split(";")[0],
        await response.text(),
      ];
      const isRight = content
        ? fits(document, content[type].schema, type.endsWith("json") ? JSON.parse(body) : body)
        : body === "";
      expect([body, isRight]).toEqual([body, true]);
    }
  } finally {
    server.close().closeAllConnections();
  }
  expect(seen).toEqual([401, 200, 200, 404, 400, 403, 201, 400, 204, 204, 429]);
});
