import { isThenable } from "../authoring/index.js";
import { anObject, readOptions } from "../../src/core/base/options.js";
import { numberRule } from "../../src/core/base/rules.js";
import { safeHeaders } from "../../src/http/response/headers.js";
import { Reply } from "../../src/request-reply/reply.js";

export interface ReplyOptions {
  /** Default: the route's. */
  status?: number | undefined;
  /** A string or an array each. What a header cannot hold, such as a line break, is percent-encoded. */
  headers?: Readonly<Record<string, string | number | readonly string[] | undefined>> | undefined;
}

const rules = {
  status: numberRule("from 200 to 599", (n) => Number.isInteger(n) && n >= 200 && n < 600),
  headers: anObject,
};

/**
 * A handler's result with a status and headers. The value is sent as a returned one would be, and
 * bytes as bytes. `@validate({ returns })` and `@render` see the value inside.
 *
 * @example
 * import { post, reply } from "wrapkit/http";
 *
 * class Users {
 *   @post("/users") create() {
 *     return reply({ id: 7 }, { status: 201, headers: { location: "/users/7" } });
 *   }
 * }
 */
export function reply<Value>(value: Value, options?: ReplyOptions): Reply<Value> {
  const { status, headers = {} } = readOptions("reply", options, rules);
  if (isThenable(value) || value instanceof Reply) {
    throw new TypeError(
      `reply: the value is ${value instanceof Reply ? "a reply already" : "a promise, so await it first"}`,
    );
  }
  return new Reply(value, status, safeHeaders(headers));
}
