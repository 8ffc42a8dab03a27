import type { Outcome } from "../core/base/outcome.js";
import { discard, isNodeContent, isResponse, isWebStream } from "../core/base/streams.js";
import { objectsIn } from "../core/base/streams.js";
import { isGenerator, isObject, isPlainObject, propertyOf, tagOf } from "../core/base/values.js";
import { isHttpRequest } from "../core/call/request.js";

/** Whether a web stream has been read from. Only `Response` can tell on every runtime. */
function isDisturbed(stream: ReadableStream): boolean {
  try {
    new Response(stream);
    return false;
  } catch {
    return true;
  }
}

function isSpent(value: object): boolean {
  if (isWebStream(value)) return isDisturbed(value);
  const tag = tagOf(value);
  if (tag === "Request" || tag === "Response") {
    return (value as Request).bodyUsed || (value as Request).body?.locked === true;
  }
  // Nothing tells whether a generator has been started, so it counts as read.
  if (!isNodeContent(value)) return isGenerator(value);
  // A framework read its request to parse the body, and not the attempt.
  if ("headers" in value && value.body !== undefined) return false;
  // `_released` is how the form-data package, which is an old kind of stream, marks its reading.
  return Boolean(
    value.readableDidRead || value.readableFlowing || value.errored || value._released,
  );
}

function holdsSpent(value: object, depth: number): boolean {
  if (isSpent(value)) return true;
  if (depth === 0 || isHttpRequest(value)) return false;
  if (isPlainObject(value) || Array.isArray(value)) {
    return objectsIn(value).some((inner) => holdsSpent(inner, depth - 1));
  }
  // Other instances may be whole clients. Of those, only an AWS command's input is searched.
  const input = "middlewareStack" in value && propertyOf(value, "input");
  return isObject(input) && holdsSpent(input, depth - 1);
}

/** Whether the arguments, or their options, hold a stream that has been read and so cannot be sent again. */
export function hasSpentArgument(args: readonly unknown[]): boolean {
  return args.some((arg) => typeof arg === "object" && arg !== null && holdsSpent(arg, 3));
}

/** Frees the response in an attempt's result or error, when another attempt takes its place. */
export function discardResponse({ failed, value }: Outcome): void {
  const response = failed ? propertyOf(value, "response") : value;
  // undici, axios and the AWS SDK each keep a streamed body under a name of their own.
  const bodies = isResponse(response)
    ? []
    : ["body", "data", "Body"].map((name) => propertyOf(response, name));
  [response, ...bodies].forEach(discard);
}
