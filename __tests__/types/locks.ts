import { idempotencyKey, post, reply, type HttpRequest } from "wrapkit/http";
import { memoryStore } from "wrapkit/cache";
import { exclusive, idempotent, memoryLocks, type LockStore } from "wrapkit/locks";

const store = memoryLocks();
const name = "job";

export class Jobs {
  constructor(
    readonly locks: LockStore,
    readonly patience: number,
  ) {}

  @exclusive({
    name,
    store: (self) => self.locks,
    wait: (self) => self.patience,
    key: (id, day) => [id.trim(), day.getTime()],
  })
  async keyed(id: string, day: Date) {
    return 1;
  }
  @exclusive({ name, store, skip: true }) async nothing() {}
  @exclusive({ name, store, skip: true }) async maybe(): Promise<number | undefined> {
    return 1;
  }
  @exclusive({ name, store, skip: false }) async waits() {
    return 1;
  }
  // @ts-expect-error: a skipped call has no number to give
  @exclusive({ name, store, skip: true }) async always() {
    return 1;
  }
  // @ts-expect-error: sync
  @exclusive({ name, store }) sync() {}
  // @ts-expect-error: a cache's store
  @exclusive({ name, store: memoryStore() }) async wrongStore() {}
}

exclusive({ name, store, skip: true })(async () => {});
// @ts-expect-error: a skipped call has no number to give
exclusive({ name, store, skip: true })(async () => 1);

export class Orders {
  @idempotent({ name, store, key: (id) => id.trim(), fingerprint: (_id, cents) => cents.toFixed() })
  async charge(id: string, cents: number) {}

  @post("/")
  @idempotent({
    name,
    store,
    key: idempotencyKey((request) => request.user.id),
    codec: { encode: (url) => url.href, decode: (href: string) => new URL(href) },
  })
  async place(request: HttpRequest<{ user: { id: string } }>) {
    return reply(new URL("http://localhost/"));
  }

  // @ts-expect-error: this user has no id
  @idempotent({ name, store, key: idempotencyKey((request) => request.user.id) })
  async anonymous(request: HttpRequest<{ user: { name: string } }>) {}
  // @ts-expect-error: key is required
  @idempotent({ name, store }) async keyless() {}
  // @ts-expect-error: key returns a promise
  @idempotent({ name, store, key: async (id) => id }) async late(id: string) {}
}

// @ts-expect-error: the caller's identity is required
idempotencyKey();
