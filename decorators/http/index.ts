/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/symbol-metadata.js";

export { controller } from "./controller.js";
export { del, get, patch, post, put } from "./verbs.js";
export { render } from "./render.js";
export { html } from "../../src/adapters/http/html.js";
export type { Html } from "../../src/adapters/http/html.js";
export { HttpError, problemOf } from "../../src/adapters/http/problem.js";
export type { Problem } from "../../src/adapters/http/problem.js";
export { routesOf } from "../../src/adapters/http/routes.js";
export type { RouteInfo } from "../../src/adapters/http/routes.js";
export { mountExpress } from "../../src/adapters/http/express.js";
export { mountFastify } from "../../src/adapters/http/fastify.js";
export type { HttpRequest } from "../../src/core/request.js";
