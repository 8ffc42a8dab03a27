// A list of 100 posts with their authors takes 101 queries, and with @batched it takes 2.
import { batched } from "wrapkit";

let queries = 0;
async function query<Row>(rows: Row[]): Promise<Row[]> {
  queries++;
  return rows;
}

class Users {
  async many(ids: number[]): Promise<Map<number, string>> {
    return new Map(await query(ids.map((id) => [id, `author ${id}`] as const)));
  }
  async one(id: number): Promise<string | undefined> {
    return (await this.many([id])).get(id);
  }
}

class BatchedUsers extends Users {
  @batched override async many(ids: number[]): Promise<Map<number, string>> {
    return super.many(ids);
  }
}

for (const users of [new Users(), new BatchedUsers()]) {
  queries = 0;
  const posts = await query(Array.from({ length: 100 }, (_, id) => ({ id, author: id + 1 })));
  const authors = await Promise.all(posts.map(({ author }) => users.one(author)));
  console.log(
    `${users.constructor.name}: ${queries} queries, and the last post is by ${authors.at(-1)}`,
  );
}
