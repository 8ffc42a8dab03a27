import assert from "node:assert/strict";
import { describe, test } from "node:test";
import grpc from "@grpc/grpc-js";
import { faultOf, plannedWait } from "./support/judge.js";
import { connectCall, grpcCall } from "./support/rpc-clients.js";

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
