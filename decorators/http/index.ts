/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { controller } from "./controller.js";
export { del, get, patch, post, put } from "./verbs.js";
export { render } from "./render.js";
export { html } from "../../src/http/response/html.js";
export type { Html } from "../../src/http/response/html.js";
export { HttpError, problemOf } from "../../src/http/problem.js";
export type { Problem } from "../../src/http/problem.js";
export { routesOf } from "../../src/http/routes.js";
export type { RouteInfo } from "../../src/http/routes.js";
export { mountExpress } from "../../src/http/hosts/express.js";
export { mountFastify } from "../../src/http/hosts/fastify.js";
export { mountHono } from "../../src/http/hosts/hono.js";
export { eventStream } from "../../src/http/response/event-stream.js";
export type { ServerEvent } from "../../src/http/response/event-stream.js";
export type { HttpRequest } from "../../src/request-reply/request.js";
export { reply } from "./reply.js";
export type { Reply } from "../../src/request-reply/reply.js";
export { perRequest } from "../../src/http/per-request.js";
export { openApi } from "../../src/http/openapi/document.js";
export type { OpenApiDocument } from "../../src/http/openapi/document.js";
export { idempotencyKey } from "../../src/http/request/idempotency-key.js";
