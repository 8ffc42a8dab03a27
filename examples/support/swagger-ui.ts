import express from "express";
import swaggerUi from "swagger-ui-dist/absolute-path.js";
import type { OpenApiDocument } from "wrapkit/http";

const PAGE = `<!doctype html>
<meta charset="utf-8">
<title>API</title>
<link rel="stylesheet" href="assets/swagger-ui.css">
<div id="ui"></div>
<script src="assets/swagger-ui-bundle.js"></script>
<script>SwaggerUIBundle({ url: "openapi.json", dom_id: "#ui", validatorUrl: null });</script>`;

/** Shows a document in Swagger UI, from its npm package. */
export function swaggerPage(document: OpenApiDocument): express.Router {
  return express
    .Router()
    .get("/", (_request, response) => response.send(PAGE))
    .get("/openapi.json", (_request, response) => response.json(document))
    .use("/assets", express.static(swaggerUi()));
}
