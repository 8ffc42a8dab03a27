import assert from "node:assert/strict";
import { test } from "node:test";
import Boom from "@hapi/boom";
import { HttpException } from "@nestjs/common";
import { errorCodes } from "fastify";
import createError from "http-errors";
import { faultOf, plannedWait } from "./support/judge.js";

const throwing = (error) => () => Promise.reject(error);

function boom(statusCode, headers) {
  const error = new Boom.Boom("no", { statusCode });
  Object.assign(error.output.headers, headers);
  return error;
}

for (const [name, make] of Object.entries({
  Boom: boom,
  "http-errors": (status, headers) => createError(status, { headers }),
  Nest: (status, headers) => Object.assign(new HttpException("no", status), { headers }),
  Fastify: (statusCode, headers) =>
    Object.assign(new errorCodes.FST_ERR_NOT_FOUND(), { statusCode, headers }),
})) {
  test(`${name}: the status decides`, async () => {
    const faults = [400, 404, 408, 429, 503].map((status) => faultOf(throwing(make(status))));
    assert.equal((await Promise.all(faults)).join(), "caller,caller,service,service,service");
  });

  test(`${name}: a 4xx with Retry-After is waited for`, async () => {
    assert.equal(await plannedWait(throwing(make(403, { "Retry-After": 7 }))), 7000);
  });
}

test("a database error whose code is also one of gRPC's is the service's fault", async () => {
  assert.equal(await faultOf(throwing(Object.assign(new Error("busy"), { code: 5 }))), "service");
});
