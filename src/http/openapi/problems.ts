import { show } from "../../core/base/values.js";
import type { Use } from "../../core/define/use.js";
import { isErrorStatus } from "../../failures/worth-retrying.js";
import type { JsonSchema } from "../../schemas/json-schema.js";
import { STATUSES } from "../problem.js";

/** The body of every problem response. */
export const PROBLEM_SCHEMA: JsonSchema = {
  type: "object",
  required: ["type", "title", "status"],
  properties: {
    type: { type: "string" },
    title: { type: "string" },
    status: { type: "integer" },
    detail: { type: "string" },
    issues: {
      type: "array",
      items: {
        type: "object",
        required: ["path", "message"],
        properties: {
          path: { type: "array", items: { type: ["string", "integer"] } },
          message: { type: "string" },
        },
      },
    },
  },
};

export function problemResponse(description: string): object {
  return {
    description,
    content: { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } },
  };
}

/** The statuses with which one decorator can refuse a request. */
export function refusalsOf({ name, role, traits: { refuses = [] }, checked }: Use): number[] {
  const stated = typeof refuses === "function" ? refuses(checked) : refuses;
  return [...(role === "guard" ? ["FORBIDDEN"] : []), stated].flat().flatMap((refusal) => {
    const statuses = isErrorStatus(refusal) ? [refusal] : STATUSES.get(refusal as string);
    if (statuses) return statuses;
    throw new TypeError(
      `openApi: @${name} refuses with ${show(refusal)}, which is neither a status from 400 to 599 nor one of ${[...STATUSES.keys()].join(", ")}`,
    );
  });
}
