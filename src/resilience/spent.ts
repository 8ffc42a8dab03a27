import type { Outcome } from "../core/base/outcome.js";
import {
  discard,
  isNodeContent,
  isNodeStream,
  isResponse,
  isWebStream,
  objectsIn,
} from "../core/base/streams.js";
import { isGenerator, isPlainObject, propertyOf, tagOf } from "../core/base/values.js";
import { streamCarried } from "../request-reply/request.js";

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
  // Nothing tells whether a generator or a stream's iterator has been started, so it counts as read.
  if (!isNodeContent(value))
    return isGenerator(value) || (Symbol.asyncIterator in value && "next" in value);
  // Express has already read `req` to fill `req.body`, so `req` does not count as spent.
  if ("headers" in value && value.body !== undefined) return false;
  // `_released` is how the form-data package, which is an old kind of stream, marks its reading.
  return Boolean(
    value.readableDidRead || value.readableFlowing || value.errored || value._released,
  );
}

/** The search runs only after a failure, so it can afford to look at far more than a result's does. */
const MAX_PROPERTIES = 10_000;

function holdsSpent(value: object, depth: number, seen: Set<object>): boolean {
  if (seen.has(value)) return false;
  seen.add(value);
  const carried = streamCarried(value);
  if (carried) return isSpent(carried);
  if (isSpent(value)) return true;
  if (depth === 0 || isNodeStream(value)) return false;
  const inner = objectsIn(value, MAX_PROPERTIES);
  if (isPlainObject(value) || Array.isArray(value))
    return inner.some((item) => holdsSpent(item, depth - 1, seen));
  // An AWS command keeps its options in `input`.
  if ("middlewareStack" in value)
    return holdsSpent(Object(propertyOf(value, "input")) as object, depth - 1, seen);
  // Any other instance may be a whole client, so it is not searched deeply. If it is a framework's
  // request, the incoming message in it is not what an attempt sends.
  return inner.some(
    (item) => (item === propertyOf(value, "body") || !("httpVersion" in item)) && isSpent(item),
  );
}

/** Whether the arguments, or their options, hold a stream that has been read and so cannot be sent again. */
export function hasSpentArgument(args: readonly unknown[]): boolean {
  return args.some(
    (arg) => typeof arg === "object" && arg !== null && holdsSpent(arg, 3, new Set()),
  );
}

/** Frees the response in an attempt's result or error, when another attempt takes its place. */
export function discardResponse({ failed, value }: Outcome): void {
  const response = failed ? propertyOf(value, "response") : value;
  // undici, axios and the AWS and Azure SDKs each keep a streamed body under a name of their own.
  const bodies = isResponse(response)
    ? []
    : ["body", "data", "Body", "readableStreamBody"].map((name) => propertyOf(response, name));
  [response, ...bodies].forEach(discard);
}
