import { readOption } from "../core/base/options.js";
import { callback } from "../core/base/rules.js";
import type { AnyClass } from "../core/base/types.js";
import { expectClass } from "../introspect/introspect.js";
import { classOf } from "../core/define/records.js";
import type { HttpRequest, RequestParts } from "../request-reply/request.js";

/** Stands for a controller that is made anew for each request. {@link perRequest} makes one. */
export class PerRequest {
  constructor(
    readonly type: AnyClass,
    readonly create: (request: HttpRequest) => unknown,
  ) {}
}

/**
 * Stands for an instance at mount, and gets one for each request, as
 * from a container. `create` runs after the middleware and before the guards, and may be async.
 *
 * @example
 * import { get, perRequest } from "wrapkit/http";
 *
 * class Profile {
 *   constructor(readonly user: unknown) {}
 *   @get("/me") show() {}
 * }
 * const profile = perRequest(Profile, (request) => new Profile(request.user));
 */
export function perRequest<
  Class extends AnyClass & { readonly prototype: object },
  Parts extends Partial<RequestParts> = object,
>(
  type: Class,
  create: (request: HttpRequest<Parts>) => Class["prototype"] | PromiseLike<Class["prototype"]>,
): object {
  expectClass("perRequest", type);
  return new PerRequest(type, readOption("perRequest", "argument 2", callback, create));
}

/** The class whose routes a controller has: that of an instance, or the one given to `perRequest`. */
export function classOfController(controller: object): AnyClass {
  return controller instanceof PerRequest ? controller.type : (classOf(controller) as AnyClass);
}
