import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { test } from "node:test";
import axios from "axios";
import got from "got";
import superagent from "superagent";
import undici from "undici";
import { clients } from "./support/http-clients.js";
import { plannedWait } from "./support/judge.js";
import { reply, serve } from "./support/server.js";
import { retry } from "./support/wrapkit.js";

// Far from GMT, so that a date read as local time is hours off.
process.env.TZ = "Asia/Tokyo";
const NOW = Date.UTC(2031, 2, 4, 8, 49, 30);

const FORMS = [
  [{ "Retry-After": "7" }, 7000],
  [{ "Retry-After": "Tue, 04 Mar 2031 08:49:37 GMT" }, 7000],
  [{ "Retry-After": "Tuesday, 04-Mar-31 08:49:37 GMT" }, 7000],
  [{ "Retry-After": "Tue Mar  4 08:49:37 2031" }, 7000],
  [{ "Retry-After": "Tue, 04 Mar 2031 08:00:00 GMT" }, 0],
  [{ "Retry-After": "soon" }, 0],
  [{ "Retry-After": "-5" }, 0],
  [{ "Retry-After": "7", "retry-after-ms": "1500" }, 1500],
  [{ "x-ms-retry-after-ms": "1500" }, 1500],
];

async function checkForms(t, send, options) {
  t.mock.method(Date, "now", () => NOW);
  for (const [headers, wait] of FORMS) {
    const url = await serve(t, reply(429, headers));
    const planned = await plannedWait(() => send(url), options);
    assert.deepEqual({ headers, wait: planned }, { headers, wait });
  }
}

for (const [name, send] of Object.entries(clients)) {
  test(`${name}: every form is found on an error`, (t) => checkForms(t, send));
}

for (const [name, send] of Object.entries({
  fetch,
  axios: (url) => axios(url, { proxy: false, validateStatus: null }),
  got: (url) => got(url, { throwHttpErrors: false, retry: { limit: 0 } }),
  superagent: (url) => superagent(url).ok(() => true),
  undici: undici.request,
  "node:http": async (url) => (await once(get(url), "response"))[0],
})) {
  test(`${name}: every form is found on a result that until rejects`, (t) =>
    checkForms(t, send, { until: () => false }));
}

test("a wait longer than maxDelay ends the retries", async (t) => {
  const url = await serve(t, reply(429, { "retry-after": "120" }));
  assert.equal(await plannedWait(() => clients.ky(url), { maxDelay: "1m" }), undefined);
  const last = await retry({ until: ({ ok }) => ok, maxDelay: "1m" })(fetch)(url);
  assert.deepEqual(await last.json(), { error: { message: "no" } });
});
