/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { controller } from "./controller.js";
export { del, get, patch, post, put } from "./verbs.js";
export { render } from "./render.js";
export { html } from "../../src/http/html.js";
export type { Html } from "../../src/http/html.js";
export { HttpError, problemOf } from "../../src/http/problem.js";
export type { Problem } from "../../src/http/problem.js";
export { routesOf } from "../../src/http/routes.js";
export type { RouteInfo } from "../../src/http/routes.js";
export { mountExpress } from "../../src/http/express.js";
export { mountFastify } from "../../src/http/fastify.js";
export { mountHono } from "../../src/http/hono.js";
export { eventStream } from "../../src/http/event-stream.js";
export type { ServerEvent } from "../../src/http/event-stream.js";
export type { HttpRequest } from "../../src/shared/request.js";
export { reply } from "./reply.js";
export type { Reply } from "../../src/shared/reply.js";
export { perRequest } from "../../src/http/per-request.js";
export { openApi } from "../../src/http/openapi.js";
export type { OpenApiDocument } from "../../src/http/openapi.js";
export { idempotencyKey } from "../../src/http/idempotency-key.js";
