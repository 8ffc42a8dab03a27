import { z } from "zod";
import { validate } from "wrapkit";
import { get, html, perRequest, render, reply, type HttpRequest } from "wrapkit/http";

const Numeric = z.object({ id: z.coerce.number() });
type Parts = { id: number };

export class Items {
  @validate({ args: [z.object({ params: Numeric, query: Numeric, headers: Numeric })] })
  fits(request: HttpRequest<{ params: Parts; query: Parts; headers: Parts }>) {}

  @validate({ args: [z.object({ params: Numeric })] })
  undeclared(request: HttpRequest) {}

  // @ts-expect-error the schema gives a number
  @validate({ args: [z.object({ params: Numeric })] })
  params(request: HttpRequest<{ params: { id: string } }>) {}

  // @ts-expect-error the schema gives a number
  @validate({ args: [z.object({ query: Numeric })] })
  query(request: HttpRequest<{ query: { id?: string } }>) {}

  // @ts-expect-error the schema lacks a header
  @validate({ args: [z.object({ headers: Numeric })] })
  headers(request: HttpRequest<{ headers: { tenant: string } }>) {}

  @get("/", { middleware: (request, response, next) => next() })
  @render(({ id }) => html`${id.toFixed()}`)
  @validate({ returns: Numeric })
  replied({ raw }: HttpRequest<{ raw: { ip: string } }>) {
    return reply({ id: raw.ip.length });
  }

  // @ts-expect-error the value inside is a string
  @validate({ returns: Numeric })
  wrong() {
    return reply("text");
  }
}

perRequest(Items, async ({ raw }: HttpRequest<{ raw: { items: Items } }>) => raw.items);
// @ts-expect-error it has to give an instance of the class
perRequest(Items, () => ({ other: true }));
