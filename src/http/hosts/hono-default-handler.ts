// After `app.route` or `app.basePath`, the error handler in force is that of the app which is served,
// and a route cannot see it. Hono's default handler prints an error with its secrets, unless the
// error has a `getResponse`. So `hideFromDefaultHandler` adds that method, and the route replaces the response.

const UNHANDLED = "x-wrapkit-unhandled";

function getResponse(): Response {
  return new Response(null, { status: 500, headers: { [UNHANDLED]: "1" } });
}

/** For each error that was given a `getResponse`, how many requests are failing with it. The callers of a shared run all get the same error. */
const marks = new WeakMap<Error, number>();

/** Whether an error brings a response, as an `HTTPException` does. */
export function hasOwnResponse(error: Error): boolean {
  return "getResponse" in error && !marks.has(error);
}

/** Keeps Hono's default handler from printing an error, until the returned function is called. */
export function hideFromDefaultHandler(error: Error): () => void {
  Object.defineProperty(error, "getResponse", { configurable: true, value: getResponse });
  marks.set(error, (marks.get(error) ?? 0) + 1);
  return () => {
    const left = marks.get(error)! - 1;
    if (left > 0) return void marks.set(error, left);
    marks.delete(error);
    Reflect.deleteProperty(error, "getResponse");
  };
}

/** Whether a response came from the added `getResponse`. Removes its marker header, which no client should see. */
export function wasUnhandled({ headers }: Response): boolean {
  if (!headers.has(UNHANDLED)) return false;
  headers.delete(UNHANDLED);
  return true;
}
