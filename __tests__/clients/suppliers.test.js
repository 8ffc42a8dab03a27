// What our own client is told when a route lets the error of a supplier's client through.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import grpc from "@grpc/grpc-js";
import Boom from "@hapi/boom";
import { UnauthorizedException } from "@nestjs/common";
import { build } from "esbuild";
import express from "express";
import { errorCodes } from "fastify";
import createError from "http-errors";
import Stripe from "stripe";
import { get, mountExpress } from "../../dist/node/http.js";
import { clients } from "./support/http-clients.js";
import { connectCall, grpcCall } from "./support/rpc-clients.js";
import { hang, reply, serve } from "./support/server.js";
import { configure } from "./support/wrapkit.js";

configure({ logger: { debug() {}, info() {}, warn() {}, error() {} } });

const SUPPLIERS = { "www-authenticate": 'Basic realm="supplier"', "set-cookie": "supplier=secret" };

const refusingSupplier = (t) => serve(t, reply(401, SUPPLIERS));

/** The response of a route that throws an error, in an app with no error handler. */
async function answerTo(t, error) {
  class Routes {
    fail() {
      throw error;
    }
  }
  // Node has no syntax for decorators, so this one is applied as a legacy compiler would.
  get("/")(Routes.prototype, "fail", Object.getOwnPropertyDescriptor(Routes.prototype, "fail"));
  const app = express();
  mountExpress(app, new Routes());
  const response = await fetch(await serve(t, app));
  return {
    status: response.status,
    challenge: response.headers.get("www-authenticate"),
    cookie: response.headers.get("set-cookie"),
    fields: Object.keys(await response.json()),
  };
}

const bare = (status, challenge = null) => ({
  status,
  challenge,
  cookie: null,
  fields: ["type", "title", "status"],
});

const errorOf = (call) =>
  call.then(
    () => assert.fail("The client did not throw"),
    (error) => error,
  );

/** A `ResponseError` is wrapkit's own, and says nothing of whose fault it is. */
const statusFor = (client) => (client === "fetch" ? 500 : 502);

describe("a supplier's 401 is not ours", () => {
  for (const [name, send] of Object.entries(clients)) {
    test(name, async (t) => {
      const error = await errorOf(send(await refusingSupplier(t)));
      assert.deepEqual(await answerTo(t, error), bare(statusFor(name)));
    });
  }

  for (const [name, start] of Object.entries({ gRPC: grpcCall, Connect: connectCall })) {
    test(name, async (t) => {
      const send = await start(t, () => ({
        code: grpc.status.UNAUTHENTICATED,
        headers: SUPPLIERS,
      }));
      assert.deepEqual(await answerTo(t, await errorOf(send())), bare(502));
    });
  }

  test("with every HTTP client minified", async (t) => {
    const folder = mkdtempSync(join(tmpdir(), "wrapkit-minified-"));
    t.after(() => rmSync(folder, { recursive: true }));
    const outfile = join(folder, "clients.mjs");
    await build({
      entryPoints: [fileURLToPath(new URL("support/http-clients.js", import.meta.url))],
      outfile,
      bundle: true,
      minify: true,
      platform: "node",
      format: "esm",
      // The CommonJS packages in the bundle ask for Node's modules through `require`.
      banner: {
        js: 'const require = (await import("node:module")).createRequire(import.meta.url);',
      },
    });
    const minified = await import(pathToFileURL(outfile));
    const url = await refusingSupplier(t);
    for (const [name, send] of Object.entries(minified.clients)) {
      const answer = await answerTo(t, await errorOf(send(url)));
      assert.deepEqual([name, answer], [name, bare(statusFor(name))]);
    }
  });
});

test("an error of Stripe's second API, whose type does not start with Stripe, is a 502", async (t) => {
  const body = { error: { type: "temporary_session_expired", message: "no" } };
  const { port } = new URL(await serve(t, reply(401, SUPPLIERS, body)));
  const options = { protocol: "http", host: "127.0.0.1", port, telemetry: false };
  const error = await errorOf(new Stripe("sk_test_dummy", options).v2.core.events.retrieve("1"));
  assert.equal(error.type, "TemporarySessionExpiredError");
  assert.deepEqual(await answerTo(t, error), bare(502));
});

for (const name of ["ky", "axios", "got"]) {
  test(`${name}'s own timeout is a 502`, async (t) => {
    const error = await errorOf(clients[name](await serve(t, hang), { timeout: 1 }));
    assert.deepEqual(await answerTo(t, error), bare(502));
  });
}

describe("an error that is meant for our own response keeps its answer", () => {
  const headers = { "www-authenticate": 'Basic realm="ours"' };
  const webhook = () => Stripe.webhooks.constructEventAsync("{}", "t=1,v1=0", "whsec_dummy");

  for (const [name, make, expected] of [
    ["http-errors", () => createError(401, { headers }), bare(401, 'Basic realm="ours"')],
    ["http-errors, with a 5xx", () => createError(503), bare(503)],
    [
      "http-errors, with a client's error as its cause",
      async (url) => createError(404, { cause: await errorOf(clients.axios(url)) }),
      bare(404),
    ],
    [
      "http-errors, which has put its status on a client's error",
      async (url) => createError(404, await errorOf(clients.got(url))),
      bare(404),
    ],
    // Boom keeps its status in `output`, which only hapi reads.
    ["Boom", () => Boom.unauthorized("no", "Basic"), bare(500)],
    ["Nest", () => new UnauthorizedException(), bare(401, "Bearer")],
    ["Fastify", () => new errorCodes.FST_ERR_CTP_BODY_TOO_LARGE(), bare(413)],
    ["Stripe, for a webhook with a wrong signature", () => errorOf(webhook()), bare(500)],
    [
      "an app's own, with a request, a response and options",
      () => Object.assign(new Error("no"), { status: 409, request: {}, response: {}, options: {} }),
      bare(409),
    ],
  ]) {
    test(name, async (t) => {
      assert.deepEqual(await answerTo(t, await make(await refusingSupplier(t))), expected);
    });
  }
});
