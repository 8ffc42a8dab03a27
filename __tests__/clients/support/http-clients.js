// Every client gets its endpoint and dummy credentials, with its own retries, proxies and telemetry
// off. Each function here throws for a bad status.
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { GetObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { createDefaultHttpClient, createPipelineRequest } from "@azure/core-rest-pipeline";
import { RestError } from "@azure/core-rest-pipeline";
import { request as octokit } from "@octokit/request";
import axios from "axios";
import { request as gaxios } from "gaxios";
import got from "got";
import ky from "ky";
import OpenAI from "openai";
import Stripe from "stripe";
import superagent from "superagent";
import undici from "undici";
import { ensureOk } from "./wrapkit.js";

for (const name of Object.keys(process.env)) {
  if (/proxy|^(AWS|OPENAI)_/i.test(name)) delete process.env[name];
}
Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: "/dev/null",
  AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
});

const aws = (endpoint, requestTimeout) => ({
  endpoint,
  region: "us-east-1",
  defaultsMode: "standard",
  credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" },
  maxAttempts: 1,
  requestHandler: { requestTimeout, throwOnRequestTimeout: true },
});

export const s3 = (url, timeout) =>
  new S3Client({
    ...aws(url, timeout),
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
    logger: { debug() {}, info() {}, warn() {}, error() {} },
  });

export const object = { Bucket: "bucket", Key: "key" };

export const openai = (baseURL, timeout) =>
  new OpenAI({ baseURL, apiKey: "dummy", maxRetries: 0, timeout });

export const azureRequest = (url, options) =>
  createPipelineRequest({ url, allowInsecureConnection: true, ...options });

/** Throws for a bad status as Azure's generated clients do. */
export async function sendAzure(request) {
  const response = await createDefaultHttpClient().sendRequest(request);
  if (response.status < 400) return response;
  throw new RestError("failed", { statusCode: response.status, request, response });
}

/** By name, functions of a URL and `{ signal, timeout }`. `timeout` is the client's own option. */
export const clients = {
  fetch: async (url, { signal } = {}) => ensureOk(await fetch(url, { signal })),
  ky: (url, options) => ky(url, { retry: 0, ...options }),
  axios: (url, options) => axios(url, { proxy: false, ...options }),
  superagent(url, { signal, timeout = 0 } = {}) {
    const request = superagent(url).timeout(timeout);
    signal?.addEventListener("abort", () => void request.abort());
    return request;
  },
  Octokit: (baseUrl, { signal } = {}) => octokit("GET /user", { baseUrl, request: { signal } }),
  gaxios: (url, options) => gaxios({ url, retry: false, ...options }),
  got: (url, { signal, timeout } = {}) =>
    got(url, { signal, timeout: { request: timeout }, retry: { limit: 0 } }),
  OpenAI: (url, { signal, timeout } = {}) => openai(url, timeout).models.list({ signal }),
  undici: (url, { signal, timeout } = {}) =>
    undici.request(url, { signal, headersTimeout: timeout, throwOnError: true }),
  Stripe: (url, { timeout } = {}) =>
    new Stripe("sk_test_dummy", {
      protocol: "http",
      host: "127.0.0.1",
      port: new URL(url).port,
      maxNetworkRetries: 0,
      telemetry: false,
      timeout,
    }).customers.retrieve("cus_1"),
  Azure: (url, { signal, timeout } = {}) =>
    sendAzure(azureRequest(url, { abortSignal: signal, timeout })),
  DynamoDB: (url, { signal, timeout } = {}) =>
    new DynamoDBClient(aws(url, timeout)).send(
      new GetItemCommand({ TableName: "table", Key: { id: { S: "1" } } }),
      { abortSignal: signal },
    ),
  S3: (url, { signal, timeout } = {}) =>
    s3(url, timeout).send(new GetObjectCommand(object), { abortSignal: signal }),
};
