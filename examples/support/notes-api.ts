import express from "express";
import { z } from "zod";
import { authorize, doc, rateLimit, validate } from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { controller, get, html, HttpError, mountExpress, openApi } from "wrapkit/http";
import { post, put, render, reply } from "wrapkit/http";
import type { HttpRequest, Reply } from "wrapkit/http";

interface User {
  name: string;
  canWrite: boolean;
}

export const Note = z.object({
  id: z.number().int(),
  text: z.string(),
  read: z.number().int().describe("Shows whether the cache answered."),
});
type Note = z.infer<typeof Note>;

/** Stands in for real authentication. */
export const USERS = new Map<string | undefined, User>([
  ["Bearer reader", { name: "reader", canWrite: false }],
  ["Bearer editor", { name: "editor", canWrite: true }],
]);

export const Params = z.object({ id: z.int().positive() });
// The document can show a pattern. For `trim().min(1)` it would promise that a blank is taken.
export const Body = z.object({ text: z.string().max(200).regex(/\S/, "Write something.").trim() });

const Search = z.object({
  word: z.array(z.string()).optional(),
  limit: z.int().min(1).max(100).optional(),
  newestFirst: z.boolean().optional(),
});
type Search = z.infer<typeof Search>;

const store = memoryStore();

export class Notes {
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

  async search({ word, limit = 20, newestFirst }: Search): Promise<Pick<Note, "id" | "text">[]> {
    const found = Array.from(this.#rows, ([id, text]) => ({ id, text })).filter(({ text }) =>
      (word ?? []).every((each) => text.includes(each)),
    );
    return (newestFirst ? found.reverse() : found).slice(0, limit);
  }

  /** A look-up may already have cached that there is no note with the new id. */
  @invalidates({ resultTags: (id) => [`note:${id}`], store })
  async add(text: string): Promise<number> {
    const id = Math.max(...this.#rows.keys()) + 1;
    this.#rows.set(id, text);
    return id;
  }
}

type NoteRequest = HttpRequest<{
  params: z.infer<typeof Params>;
  body: z.infer<typeof Body>;
  user: User;
}>;

@controller("/notes")
@authorize((request: HttpRequest) => Boolean(request.user))
export class NotesController {
  constructor(readonly notes: Notes) {}

  @get("/:id", { responses: { 404: "There is no such note." } })
  @doc("Shows a note, as JSON or as a page.")
  @render((note) => html`<h1>Note ${note.id}</h1><p>${note.text}</p>`)
  @validate({ args: [z.object({ params: Params })], returns: Note })
  async show({ params }: NoteRequest): Promise<Note> {
    const note = await this.notes.find(params.id);
    if (!note) throw new HttpError(404, "There is no such note.");
    return note;
  }

  @get("/")
  @doc("Lists the notes that have every word.")
  @validate({ args: [z.object({ query: Search })], returns: z.array(Note.omit({ read: true })) })
  async list({ query }: HttpRequest<{ query: Search }>): Promise<Pick<Note, "id" | "text">[]> {
    return this.notes.search(query);
  }

  @put("/:id")
  @doc("Replaces a note's text, twice a minute at most.")
  @authorize(({ user }) => user.canWrite)
  @validate({ args: [z.object({ params: Params, body: Body })], returns: z.void() })
  @rateLimit({ limit: 2, per: "1m", key: ({ user }) => user.name })
  async save({ params, body }: NoteRequest): Promise<void> {
    await this.notes.save(params.id, body.text);
  }

  @post("/", { status: 201 })
  @doc("Adds a note.")
  @authorize(({ user }) => user.canWrite)
  @validate({ args: [z.object({ body: Body })], returns: Note.pick({ id: true }) })
  async add({ body }: NoteRequest): Promise<Reply<{ id: number }>> {
    const id = await this.notes.add(body.text);
    return reply({ id }, { headers: { location: `/notes/${id}` } });
  }
}

export const document = openApi([NotesController], {
  title: "Notes",
  version: "1.0.0",
  description: "Authorize with the token `reader` or `editor`.",
});

export function createApp(): express.Express {
  const app = express();
  app.use(express.json(), (request, _response, next) => {
    Object.assign(request, { user: USERS.get(request.headers.authorization) });
    next();
  });
  mountExpress(app, new NotesController(new Notes()));
  return app;
}
