import type { HttpRequest, RequestValues } from "../../request-reply/request.js";
import { isForm, JSON_TYPE } from "../response/headers.js";
import type { HonoContext, HonoExchange } from "./hono-exchange.js";
import { HttpError } from "../problem.js";

const MAX_BODY = 1024 * 1024;

export class TooLarge extends HttpError {
  constructor() {
    super(413, "The body is larger than 1 MB.");
  }
}

/** Names with their values, as Express and Fastify give them: an array only where a name is repeated. */
function fieldsOf(lists: Record<string, unknown[]>): object {
  const fields: Record<string, unknown> = { ...lists };
  for (const name in lists) if (lists[name]!.length === 1) fields[name] = lists[name]![0];
  return fields;
}

function formFields(form: FormData): object {
  const lists = Object.create(null) as Record<string, unknown[]>;
  form.forEach((value, name) => (lists[name] ??= []).push(value));
  return fieldsOf(lists);
}

/** Reads a body of unknown length, up to the limit, and leaves it where Hono will find it. */
async function readLimited(context: HonoContext): Promise<void> {
  const { req } = context;
  const reader = req.raw.body?.getReader();
  if (!reader) return;
  const chunks: Uint8Array[] = [];
  for (let size = 0, step; !(step = await reader.read()).done; chunks.push(step.value)) {
    if ((size += step.value.length) <= MAX_BODY) continue;
    // The rest stays unread, so the connection can serve no other request. Cancelling it would
    // break the connection before the client has the answer.
    if (req.raw.headers.has("transfer-encoding")) context.header("connection", "close");
    throw new TooLarge();
  }
  Object.assign(req.bodyCache, { arrayBuffer: new Blob(chunks).arrayBuffer() });
}

async function bodyOf(
  context: HonoContext,
  headers: HttpRequest["headers"],
  isJson: boolean,
): Promise<unknown> {
  const { req } = context;
  const length = headers["transfer-encoding"] ? NaN : Number(headers["content-length"]);
  if (length > MAX_BODY) throw new TooLarge();
  try {
    // A middleware that has read the body has set its own limit.
    if (Number.isNaN(length) && !req.raw.bodyUsed) await readLimited(context);
    if (!isJson) return formFields(await req.formData());
    const text = await req.text();
    return text === "" ? undefined : JSON.parse(text);
  } catch (cause) {
    throw cause instanceof TooLarge ? cause : new HttpError(400, undefined, { cause });
  }
}

/** The parts of a request. Hono parses no body by itself, so JSON and forms are parsed here. */
export async function partsOf({
  raw: context,
  headers,
  method,
  user,
}: HonoExchange): Promise<RequestValues> {
  const { req } = context;
  const isJson = JSON_TYPE.test(String(headers["content-type"]));
  const isParsed = method !== "GET" && method !== "HEAD" && (isJson || isForm(headers));
  const body = isParsed ? await bodyOf(context, headers, isJson) : undefined;
  return {
    params: req.param(),
    query: fieldsOf(req.queries()),
    body,
    headers,
    user,
  };
}
