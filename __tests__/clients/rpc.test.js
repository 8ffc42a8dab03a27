import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { promisify } from "node:util";
import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { ConnectError, createClient } from "@connectrpc/connect";
import { connectNodeAdapter, createConnectTransport } from "@connectrpc/connect-node";
import grpc from "@grpc/grpc-js";
import { faultOf, plannedWait } from "./support/judge.js";
import { serve } from "./support/server.js";

// Each of these starts a server that fails with what `answer` gives, or hangs if it gives nothing,
// and returns the client's call.
async function grpcCall(t, answer) {
  const same = (bytes) => bytes;
  const method = { path: "/test.Items/Get", requestDeserialize: same, responseSerialize: same };
  const server = new grpc.Server();
  const get = (_call, done) => {
    const { code, headers } = answer() ?? {};
    const metadata = grpc.Metadata.fromHttp2Headers(headers ?? {});
    if (code) done({ code, details: "no", metadata });
  };
  server.addService({ get: method }, { get });
  const bind = promisify(server.bindAsync.bind(server));
  const port = await bind("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  const client = new grpc.Client(`ipv4:127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
    "grpc.enable_http_proxy": 0,
    "grpc.enable_retries": 0,
  });
  t.after(() => {
    client.close();
    server.forceShutdown();
  });
  return ({ signal, timeoutMs = Infinity } = {}) =>
    new Promise((_resolve, reject) => {
      const options = { deadline: Date.now() + timeoutMs };
      const call = client.makeUnaryRequest(method.path, same, same, Buffer.of(), options, reject);
      signal?.addEventListener("abort", () => call.cancel());
    });
}

async function connectCall(t, answer) {
  const method = { name: "Get", inputType: ".test.Item", outputType: ".test.Item" };
  const file = create(FileDescriptorProtoSchema, {
    name: "test.proto",
    package: "test",
    syntax: "proto3",
    messageType: [{ name: "Item" }],
    service: [{ name: "Items", method: [method] }],
  });
  const service = createFileRegistry(file, () => undefined).getService("test.Items");
  const get = () =>
    new Promise((_resolve, reject) => {
      const { code, headers } = answer() ?? {};
      if (code) reject(new ConnectError("no", code, headers));
    });
  const routes = (router) => router.service(service, { get });
  const baseUrl = await serve(t, connectNodeAdapter({ routes }));
  const client = createClient(service, createConnectTransport({ baseUrl, httpVersion: "1.1" }));
  return (options) => client.get({}, options);
}

for (const [name, start] of Object.entries({ gRPC: grpcCall, Connect: connectCall })) {
  describe(name, () => {
    test("the code decides", async (t) => {
      let code;
      const send = await start(t, () => ({ code }));
      const callers = [];
      for (code = 1; code <= 16; code++) {
        if ((await faultOf(send)) === "caller") callers.push(grpc.status[code]);
      }
      assert.deepEqual(callers, [
        ...["CANCELLED", "INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "PERMISSION_DENIED"],
        ...["FAILED_PRECONDITION", "OUT_OF_RANGE", "UNAUTHENTICATED"],
      ]);
    });

    test("a deadline is the service's fault", async (t) => {
      const send = await start(t, () => {});
      assert.equal(await faultOf(() => send({ timeoutMs: 20 })), "service");
    });

    for (const [fault, reason] of [
      ["caller", undefined],
      ["service", new DOMException("The operation timed out", "TimeoutError")],
    ]) {
      test(`a cancel ${reason ? "by a timeout " : ""}is the ${fault}'s fault`, async (t) => {
        const controller = new AbortController();
        const send = await start(t, () => controller.abort(reason));
        const call = ({ abortSignal }) => send({ signal: abortSignal });
        assert.equal(await faultOf(call, { abortSignal: controller.signal }), fault);
      });
    }

    for (const [headers, wait] of [
      [{ "grpc-retry-pushback-ms": "1500" }, 1500],
      [{ "retry-after": "7" }, 7000],
      [{}, 0],
    ]) {
      test(`the metadata ${JSON.stringify(headers)} asks for ${wait} ms`, async (t) => {
        const send = await start(t, () => ({ code: grpc.status.RESOURCE_EXHAUSTED, headers }));
        assert.equal(await plannedWait(send), wait);
      });
    }
  });
}
