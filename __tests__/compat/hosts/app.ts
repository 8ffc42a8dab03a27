// One Hono app for Bun, Deno and workerd. It uses nothing that only one of them has.
import { Hono } from "hono";
import { z } from "zod";
import { authorize, validate } from "wrapkit";
import { controller, eventStream, get, mountHono, post, type HttpRequest } from "wrapkit/http";

const Search = z.object({ limit: z.int(), exact: z.boolean(), tag: z.array(z.string()) });
const Order = z.object({ item: z.string(), count: z.int() });

let openFeeds = 0;

/** A source that never has an event, so that only closing it can end it. */
function silentFeed(): AsyncIterableIterator<never> {
  openFeeds++;
  return {
    next: () => new Promise(() => {}),
    async return() {
      openFeeds--;
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

@controller("/shop")
@authorize((request: HttpRequest) => Boolean(request.user))
class Shop {
  @get("/items")
  @validate({ args: [z.object({ query: Search })] })
  search({ query }: HttpRequest<{ query: z.infer<typeof Search> }>) {
    return query;
  }

  @post("/orders", { status: 201 })
  @validate({ args: [z.object({ body: Order })] })
  order({ body }: HttpRequest<{ body: z.infer<typeof Order> }>) {
    return body;
  }

  @get("/broken")
  broken() {
    throw new Error("The table orders_v2 is missing");
  }

  @get("/export")
  async *export() {
    yield "tea\n";
    yield new TextEncoder().encode("coffee\n");
  }

  @get("/feed")
  feed({ query }: HttpRequest) {
    return eventStream(silentFeed(), { heartbeat: query.heartbeat ? 20 : "1h" });
  }

  @get("/open-feeds")
  countFeeds() {
    return openFeeds;
  }
}

const app = new Hono<{ Variables: { user: unknown } }>();
app.use((context, next) => {
  if (context.req.header("authorization") === "Bearer ada") context.set("user", { name: "Ada" });
  return next();
});
mountHono(app, new Shop());

export default app;
