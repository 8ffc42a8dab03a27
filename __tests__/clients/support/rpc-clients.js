import { promisify } from "node:util";
import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { ConnectError, createClient } from "@connectrpc/connect";
import { connectNodeAdapter, createConnectTransport } from "@connectrpc/connect-node";
import grpc from "@grpc/grpc-js";
import { serve } from "./server.js";

// Each of these starts a server that fails with what `answer` gives, or hangs if it gives nothing,
// and returns the client's call.
export async function grpcCall(t, answer) {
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

export async function connectCall(t, answer) {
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
