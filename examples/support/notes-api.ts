import express from "express";
import { z } from "zod";
import { authorize, rateLimit, validate } from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { controller, get, html, HttpError, mountExpress, put, render } from "wrapkit/http";
import type { HttpRequest } from "wrapkit/http";

interface User {
  name: string;
  canWrite: boolean;
}

interface Note {
  id: number;
  text: string;
  /** Shows whether the cache answered. */
  read: number;
}

/** Stands in for real authentication. */
export const USERS = new Map<string | undefined, User>([
  ["Bearer reader", { name: "reader", canWrite: false }],
  ["Bearer editor", { name: "editor", canWrite: true }],
]);

export const Params = z.object({ id: z.coerce.number().int().positive() });
export const Body = z.object({ text: z.string().trim().min(1).max(200) });

const store = memoryStore();

class Notes {
  #rows = new Map([[1, "Buy tea"]]);
  #reads = 0;

  @cached({ name: "notes.find", ttl: "5m", tags: (id) => [`note:${id}`], store })
  async find(id: number): Promise<Note | undefined> {
    const text = this.#rows.get(id);
    return text === undefined ? undefined : { id, text, read: ++this.#reads };
  }

  @invalidates({ tags: (id) => [`note:${id}`], store })
  async save(id: number, text: string): Promise<void> {
    this.#rows.set(id, text);
  }
}

type NoteRequest = HttpRequest<{
  params: z.infer<typeof Params>;
  body: z.infer<typeof Body>;
  user: User;
}>;

@controller("/notes")
@authorize((request: HttpRequest) => request.user !== undefined)
export class NotesController {
  constructor(readonly notes: Notes) {}

  @get("/:id")
  @render((note) => html`<h1>Note ${note.id}</h1><p>${note.text}</p>`)
  @validate({ args: [z.object({ params: Params })] })
  async show({ params }: NoteRequest): Promise<Note> {
    const note = await this.notes.find(params.id);
    if (!note) throw new HttpError(404, "There is no such note.");
    return note;
  }

  @put("/:id")
  @authorize(({ user }) => user.canWrite)
  @validate({ args: [z.object({ params: Params, body: Body })] })
  @rateLimit({ limit: 2, per: "1m", key: ({ user }) => user.name })
  async save({ params, body }: NoteRequest): Promise<void> {
    await this.notes.save(params.id, body.text);
  }
}

export function createApp(): express.Express {
  const app = express();
  app.use(express.json(), (request, _response, next) => {
    Object.assign(request, { user: USERS.get(request.headers.authorization) });
    next();
  });
  mountExpress(app, new NotesController(new Notes()));
  return app;
}
