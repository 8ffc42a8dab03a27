import type { Readable } from "node:stream";
import {
  authorize,
  before,
  circuitBreaker,
  concurrency,
  debounce,
  fallback,
  logged,
  memoize,
  rateLimit,
  retry,
  stack,
  timeout,
  type Decorator,
} from "wrapkit";
import type { Applicable } from "wrapkit/authoring";
import { same } from "./same.js";

declare const cachedWords: AsyncIterable<string>;
declare const file: Readable;
const resilient = stack(logged, retry({ delay: 5 }), circuitBreaker, timeout("1s", { idle: "2s" }));
const remembering = stack(retry, memoize);

@retry({ delay: 5 })
class Chat {
  idle = 5;

  @fallback((_error, prompt) => (same<string>()(prompt), cachedWords))
  @retry({ delay: 5 })
  @circuitBreaker({ key: (prompt) => same<string>()(prompt) })
  @rateLimit({ limit: 1, per: "1s", wait: true, cost: (prompt) => prompt.length })
  @concurrency(1, { key: (prompt) => prompt })
  @timeout("1s", { idle: (self) => self.idle })
  @authorize(async (prompt) => prompt !== "")
  @before(async (prompt) => same<string>()(prompt))
  async *answer(prompt: string) {
    yield prompt;
  }

  @retry @circuitBreaker async *bare<T>(item: T): AsyncIterable<T> {
    yield item;
  }
  @resilient async *saved(): AsyncIterator<number> {}
  @fallback(async function* () {
    yield "sorry";
  })
  async *written() {
    yield "a";
  }

  // @ts-expect-error the substitute has other items
  @fallback(() => cachedWords) async *numbers() {
    yield 1;
  }
  // @ts-expect-error the substitute is no async iterable
  @fallback(() => ["a"]) async *listed() {
    yield "a";
  }
  // @ts-expect-error a sync generator cannot wait
  @timeout("1s") *sync() {}
  // @ts-expect-error nor is it retried
  @retry *again() {}
  // @ts-expect-error a Node stream is no async generator
  @timeout("1s") read() {
    return file;
  }
  // @ts-expect-error a held call cannot be a stream
  @debounce(5) async *held() {}
  // @ts-expect-error one decorator of the stack remembers
  @remembering async *remembered() {}
}

const words = async function* (text: string) {
  yield text;
};
same<typeof words>()(timeout("1s")(words));
same<typeof words>()(retry(words));
same<typeof words>()(resilient(words));

// A decorator that goes on streams still fits a type that says nothing of them.
const brief: Decorator<never, PromiseLike<unknown>> = timeout("1s");
const bare: Applicable<"class"> = retry;
const typed: (x: number) => Promise<number> = retry(async (x) => x + 1);
const limited: (x: number) => Promise<number> = timeout(100)(async (x) => x + 1);
const guarded: (x: number) => number = circuitBreaker()((x) => x + 1);
const slow = timeout(() => "1s", { idle: () => "2s" });
