import { Readable } from "node:stream";
import { type } from "arktype";
import type { Request, RequestHandler } from "express";
import type { FastifyRequest, preHandlerAsyncHookHandler } from "fastify";
import * as v from "valibot";
import { z } from "zod";
import { authorize, validate } from "wrapkit";
import { controller, get, html, openApi, perRequest, post, render, reply } from "wrapkit/http";
import type { HttpRequest, OpenApiDocument, Reply } from "wrapkit/http";
import { same } from "./same.js";

type User = { name: string };
const User = z.object({ name: z.string() });
declare const user: User;

same<Reply<User>>()(reply(user, { status: 201, headers: { a: "b", "set-cookie": ["c"] } }));
same<User>()(reply(user).value);
// @ts-expect-error a status is a number
reply(user, { status: "201" });
// @ts-expect-error a header is no object
reply(user, { headers: { a: {} } });
// @ts-expect-error only reply() makes one
export const forged: Reply<User> = { value: user, status: 200, headers: {} };

export class Replies {
  @get @validate({ returns: User }) plain() {
    return reply(user);
  }
  @get @validate({ returns: User }) async either({ query }: HttpRequest) {
    return query.a ? reply(user, { status: 201 }) : user;
  }
  @get @render((found) => html`${same<User>()(found)}`) async page(): Promise<
    Reply<User> | Readable | undefined
  > {
    return reply(user);
  }
  // @ts-expect-error the schema does not give the value inside
  @validate({ returns: z.number() }) a(): Reply<User> {
    return reply(user);
  }
  // @ts-expect-error the template takes something else
  @render((found: number) => html`${found}`) b(): Reply<User> {
    return reply(user);
  }
}

declare const onExpress: RequestHandler;
declare const onFastify: preHandlerAsyncHookHandler;

@controller("/", {
  middleware: [onExpress, (_request, _response, next) => next()],
  challenge: "Basic",
})
export class Raw {
  @get("/", { middleware: onFastify })
  @authorize(({ raw }) => same<FastifyRequest>()(raw))
  @validate({ args: [z.object({ body: User })] })
  fastify(request: HttpRequest<{ raw: FastifyRequest; body: User }>) {}
  @post express({ raw }: HttpRequest<{ raw: Request }>) {
    same<Request>()(raw);
  }
  @get undeclared({ raw }: HttpRequest) {
    same<unknown>()(raw);
  }
  // @ts-expect-error middleware is a function
  @get("/", { middleware: "cors" }) a() {}
}

const numeric = z.object({ id: z.coerce.number() });
const textual = z.object({ id: z.string() });
type Id = { id: number };

export class Parts {
  @validate({ args: [z.object({ params: numeric, query: numeric, headers: numeric })] })
  all(request: HttpRequest<{ params: Id; query: Id; headers: Id }>) {}
  @validate({ args: [type({ params: { id: "string.integer.parse" } })] })
  arktype(request: HttpRequest<{ params: Id }>) {}
  @validate({ args: [v.object({ query: v.object({ id: v.pipe(v.string(), v.toNumber()) }) })] })
  valibot(request: HttpRequest<{ query: Id }>) {}
  @validate({ args: [z.object({ query: z.object({ id: z.number().optional() }) })] })
  optional(request: HttpRequest<{ query: { id?: number | undefined } }>) {}
  @validate({ args: [z.object({ params: numeric, query: numeric, headers: numeric })] })
  undeclared(request: HttpRequest) {}
  @validate({ args: [z.object({ params: numeric, query: textual })] })
  partlyDeclared(request: HttpRequest<{ params: Id }>) {}
  @validate({ args: [z.object({ body: User })] })
  unparsed(request: HttpRequest<{ params: { id: string }; body: User }>) {}

  // @ts-expect-error the schema gives a string
  @validate({ args: [z.object({ params: textual })] }) a(request: HttpRequest<{ params: Id }>) {}
  // @ts-expect-error the schema gives a string
  @validate({ args: [z.object({ query: textual })] }) b(request: HttpRequest<{ query: Id }>) {}
  // @ts-expect-error the schema gives a string
  @validate({ args: [z.object({ headers: textual })] }) c(request: HttpRequest<{ headers: Id }>) {}
  // @ts-expect-error the schema gives a number
  @validate({ args: [z.object({ params: numeric })] })
  d(request: HttpRequest<{ params: { id: string } }>) {}
  // @ts-expect-error the schema drops the name
  @validate({ args: [z.object({ query: numeric })] })
  e(request: HttpRequest<{ query: Id & User }>) {}
  // @ts-expect-error the schema gives a string, though the handler's property is optional
  @validate({ args: [z.object({ query: textual })] })
  f(request: HttpRequest<{ query: Partial<Id> }>) {}
  // @ts-expect-error the schema gives a string, though the handler's property is optional
  @validate({ args: [z.object({ params: numeric })] })
  g(request: HttpRequest<{ params: { id?: string } }>) {}
}

abstract class Profile {
  constructor(readonly user: User) {}
  @get show() {}
}
class OwnProfile extends Profile {}

const profile = perRequest(Profile, (request) => {
  same<HttpRequest>()(request);
  return new OwnProfile(user);
});
perRequest(
  OwnProfile,
  async (request: HttpRequest<{ user: User; raw: Request }>) => new OwnProfile(request.user),
);
// @ts-expect-error that is no Profile
perRequest(Profile, () => new Raw());
// @ts-expect-error that is only part of a Profile
perRequest(Profile, () => ({ user }));
// @ts-expect-error it may give nothing
perRequest(Profile, async () => undefined as Profile | undefined);
// @ts-expect-error an instance is no class
perRequest(new Raw(), () => new Raw());

same<OpenApiDocument>()(openApi([Raw, new Replies(), profile], { title: "a", version: "1" }));
// @ts-expect-error the version is required
openApi([Raw], { title: "a" });

// A request with more declared parts fits where fewer are declared.
type Full = HttpRequest<{ params: { id: string }; body: { item: string }; user: { id: string } }>;
const fewer = (request: Full): HttpRequest<{ params: { id: string } }> => request;
const none = (request: Full): HttpRequest => request;
// @ts-expect-error but not where more are
const more = (request: HttpRequest<{ params: { id: string } }>): Full => request;
const isOwner = authorize(
  ({ params, user }: HttpRequest<{ params: { id: string }; user: { id: string } }>) =>
    params.id === user.id,
);
class SharedGuard {
  @isOwner rename(request: Full) {}
}
same<string | undefined>()(({} as HttpRequest<{ body?: string }>).body);
