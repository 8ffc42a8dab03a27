import type { ResultAt, ThisAt, Where } from "../authoring/index.js";
import { readOption } from "../../src/core/base/options.js";
import { callback } from "../../src/core/base/rules.js";
import type { AnyFunction } from "../../src/core/base/types.js";
import type { Captures } from "../../src/core/types/decorator.js";
import { alwaysCalled } from "../../src/core/define/protocols.js";
import { recordedUse } from "../../src/core/define/use.js";
import type { Html } from "../../src/http/response/html.js";
import { expectHandler, templates } from "../../src/http/routes.js";
import type { Carried } from "../../src/request-reply/carrier.js";
import type { HandlerDecorator, HttpRequest } from "../../src/request-reply/request.js";

/** What a template is given: a handler's other results are sent as they are. */
type Rendered<Result> = Exclude<
  Carried<Result>,
  Response | undefined | void | { pipe: AnyFunction } | { getReader: AnyFunction }
>;

export type Render = <At extends Where, This>(
  template: (
    this: ThisAt<At, This>,
    value: Rendered<ResultAt<At, never>>,
    request: HttpRequest,
  ) => Html | PromiseLike<Html>,
) => HandlerDecorator & Captures<At, "@render goes on a route's handler">;

/**
 * Lets a route answer with HTML when the client prefers it, and with JSON otherwise. The method
 * itself still returns its data.
 *
 * @example
 * import { get, html, render } from "wrapkit/http";
 *
 * class Greeting {
 *   @get("/hello")
 *   @render(({ text }) => html`<p>${text}</p>`)
 *   show(): { text: string } {
 *     return { text: "Hello" };
 *   }
 * }
 */
export const render: Render = alwaysCalled("render", "template", ([given]) => {
  const template = readOption("@render", "template", callback, given);
  const use = recordedUse("render", { template });
  templates.set(use, template);
  return (site) => {
    expectHandler("render", site);
    site.member.uses.unshift(use);
  };
});
