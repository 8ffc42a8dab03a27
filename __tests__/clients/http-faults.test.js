import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { clients } from "./support/http-clients.js";
import { faultOf, plannedWait } from "./support/judge.js";
import { hang, reply, serve } from "./support/server.js";
import { circuitBreaker, timeout } from "./support/wrapkit.js";

const STATUSES = { 400: "caller", 401: "caller", 403: "caller", 404: "caller", 409: "caller" };
Object.assign(STATUSES, { 408: "service", 429: "service", 500: "service", 503: "service" });

/** A server that hangs, and a signal that aborts with `reason` once a request has arrived. */
async function abortedOnArrival(t, reason) {
  const controller = new AbortController();
  return [await serve(t, () => controller.abort(reason)), controller.signal];
}

/** The reason that `AbortSignal.timeout()` gives. */
const timedOut = () => new DOMException("The operation timed out", "TimeoutError");

for (const [name, send] of Object.entries(clients)) {
  describe(name, () => {
    test("the status decides, for the breaker and for retry", async (t) => {
      for (const [status, fault] of Object.entries(STATUSES)) {
        const url = await serve(t, reply(Number(status)));
        const retries = (await plannedWait(() => send(url))) !== undefined;
        assert.deepEqual(
          { status, fault: await faultOf(send, url), retries },
          { status, fault, retries: fault === "service" },
        );
      }
    });

    test("a 4xx with Retry-After is throttling", async (t) => {
      assert.equal(
        await faultOf(send, await serve(t, reply(403, { "retry-after": 1 }))),
        "service",
      );
    });

    test("a dropped connection is the service's fault", async (t) => {
      assert.equal(
        await faultOf(send, await serve(t, ({ socket }) => socket.destroy())),
        "service",
      );
    });

    // fetch and Octokit have no timeout of their own, and Azure reports its own as a plain abort.
    if (!["fetch", "Octokit", "Azure"].includes(name)) {
      test("the client's own timeout is the service's fault", async (t) => {
        const url = await serve(t, hang);
        assert.equal(await faultOf(() => send(url, { timeout: 20 })), "service");
      });
    }

    // Stripe's client takes no signal.
    if (name === "Stripe") return;

    for (const [fault, reason] of [
      ["caller", undefined],
      ["service", timedOut()],
    ]) {
      const kind = reason ? "a timed-out signal" : "a plain abort";

      test(`${kind} among the arguments is the ${fault}'s fault`, async (t) => {
        const [url, signal] = await abortedOnArrival(t, reason);
        assert.equal(await faultOf(send, url, { signal }), fault);
      });

      test(`${kind} under another option's name is the ${fault}'s fault`, async (t) => {
        const [url, signal] = await abortedOnArrival(t, reason);
        const call = ({ abortSignal }) => send(url, { signal: abortSignal });
        assert.equal(await faultOf(call, { abortSignal: signal }), fault);
      });

      // These clients drop a signal's reason, for which docs/failures.md gives the way round.
      if (reason && ["OpenAI", "Azure", "superagent"].includes(name)) continue;

      test(`${kind} that only the client sees is the ${fault}'s fault`, async (t) => {
        const [url, signal] = await abortedOnArrival(t, reason);
        assert.equal(await faultOf(() => send(url, { signal })), fault);
      });
    }

    test("a @timeout above the breaker is the service's fault", async (t) => {
      const guarded = circuitBreaker({ failures: 1 })(async (...args) => send(...args));
      const { signal } = new AbortController();
      await assert.rejects(timeout(20)(guarded)(await serve(t, hang), { signal }), {
        code: "TIMEOUT",
      });
      assert.equal(circuitBreaker.of(guarded).state, "open");
    });
  });
}

describe("throttling with no Retry-After", () => {
  const dynamo = (type) => reply(400, {}, { __type: `com.amazonaws.dynamodb.v20120810#${type}` });
  const s3 = (code) => (_request, response) =>
    response.writeHead(400).end(`<Error><Code>${code}</Code><Message>no</Message></Error>`);
  const google = (reason) => reply(403, {}, { error: { code: 403, errors: [{ reason }] } });
  const github = (left) => reply(403, { "x-ratelimit-remaining": left });
  const stripe = (code) => reply(400, {}, { error: { type: "invalid_request_error", code } });

  for (const [name, answer, detail, fault] of [
    ["DynamoDB", dynamo, "ThrottlingException", "service"],
    ["DynamoDB", dynamo, "ProvisionedThroughputExceededException", "service"],
    ["DynamoDB", dynamo, "RequestLimitExceeded", "service"],
    ["DynamoDB", dynamo, "TransactionInProgressException", "service"],
    ["DynamoDB", dynamo, "ResourceNotFoundException", "caller"],
    ["DynamoDB", dynamo, "ConditionalCheckFailedException", "caller"],
    ["S3", s3, "RequestTimeout", "service"],
    ["S3", s3, "SlowDown", "service"],
    ["S3", s3, "InvalidArgument", "caller"],
    ["gaxios", google, "rateLimitExceeded", "service"],
    ["gaxios", google, "userRateLimitExceeded", "service"],
    ["gaxios", google, "forbidden", "caller"],
    ["Octokit", github, "0", "service"],
    ["Octokit", github, "4999", "caller"],
    ["Stripe", stripe, "rate_limit", "service"],
    ["Stripe", stripe, "parameter_missing", "caller"],
  ]) {
    test(`${name}: ${detail} is the ${fault}'s fault`, async (t) => {
      assert.equal(await faultOf(clients[name], await serve(t, answer(detail))), fault);
    });
  }
});
