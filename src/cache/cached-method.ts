import { emit, isListening } from "../events/events.js";
import { syncAnswer } from "../core/base/options.js";
import { outcomeOf } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { valueKey } from "../keys/by-value.js";
import type { Call } from "../core/call/call.js";
import { layerBehind } from "../core/define/layer.js";
import type { Member } from "../core/types/member.js";
import { log, type LoggerSource } from "../core/log/loggers.js";
import { oneLine } from "../core/log/one-line.js";
import { Secrets } from "../redact/secrets.js";
import { hideInText } from "../redact/secrets-in-text.js";
import { MAX_KEY_LENGTH } from "../stores/store-timeout.js";
import { decodeEntry, encodeEntry, type Afterlife } from "../stores/entry-format.js";
import type { CacheStore } from "./cache-store.js";
import type { CachePolicy, Lookup } from "./lookup.js";
import type { TagsOption } from "./options.js";
import { ReadThrough } from "./read-through.js";
import type { Say } from "./outages/store-health.js";
import { linkTo } from "./store-link.js";
import { nameTag } from "./tags.js";

/** The options of `@cached` that are the same for every call. */
export interface CachedSettings {
  readonly name: string;
  readonly store: (self: unknown) => CacheStore;
  readonly key?: Method;
  readonly tags?: TagsOption;
  readonly codec?: { encode(value: unknown): unknown; decode(stored: unknown): unknown };
  readonly logger?: LoggerSource;
}

const NO_TAGS: readonly string[] = [];

/** What one `@cached` member keeps in this process. */
export class CachedState {
  counts = { hits: 0, misses: 0, errors: 0 };
  hasWarned = false;
  readonly readers = new WeakMap<CacheStore, ReadThrough>();
}

/** Answers the calls of one `@cached` member. */
export class CachedMethod {
  readonly #owner: string;

  constructor(
    readonly fn: Method,
    readonly settings: CachedSettings,
    readonly member: Member,
    readonly stateOf: (self: unknown) => CachedState,
  ) {
    this.#owner = `@cached ${settings.name}`;
  }

  keyOf(self: unknown, args: readonly unknown[]): string {
    const { name, key } = this.settings;
    const parts = key ? [syncAnswer(this.#owner, "key", Reflect.apply(key, self, args))] : args;
    return name + valueKey(this.#owner, parts, MAX_KEY_LENGTH);
  }

  get(call: Call, policy: CachePolicy): Promise<unknown> {
    const { self, args } = call;
    const state = this.stateOf(self);
    const store = this.settings.store(self);
    const reader = state.readers.get(store) ?? this.#connect(state, store, self);
    const key = this.keyOf(self, args);
    const { near, pending } = reader.link;
    const given = this.settings.tags ? this.settings.tags.ask(self, args) : NO_TAGS;
    const kept = call.aborted ? undefined : near?.(key);
    if (kept?.hasUserTags(given) && !pending.covers(key, kept.tags)) {
      try {
        const value = this.fromStored(kept.copy());
        this.count(state, true);
        return Promise.resolve(value);
      } catch {
        // The entry cannot be read. The long way round reports that, and replaces it.
      }
    }
    const tags = [nameTag(this.settings.name), ...(this.settings.tags?.check(given) ?? [])];
    return reader.get(new MethodLookup(this, state, key, tags, call, policy));
  }

  #connect(state: CachedState, store: CacheStore, self: unknown): ReadThrough {
    const reader = new ReadThrough(linkTo(store));
    state.readers.set(store, reader);
    reader.link.register(this.settings.name, layerBehind(this.member).record, this.sayer(self));
    return reader;
  }

  fromStored(stored: unknown): unknown {
    const { codec } = this.settings;
    return codec ? codec.decode(stored) : stored;
  }

  count({ counts }: CachedState, hit: boolean): void {
    if (hit) counts.hits++;
    else counts.misses++;
    if (isListening()) emit({ type: hit ? "cache-hit" : "cache-miss", label: this.member.label });
  }

  sayer(self: unknown): Say {
    return (level, text) =>
      log(this.settings.logger, self, level, () => ({
        message: oneLine(`${this.member.label} ${hideInText(text, new Secrets())}`),
      }));
  }
}

/**
 * A class, and not an object literal: after a run of misses V8 allocates a literal in the old heap,
 * where each would keep its call's result until a full collection. That doubled a large hit's time.
 */
class MethodLookup implements Lookup {
  readonly fn: Method;
  readonly say: Say;

  constructor(
    readonly method: CachedMethod,
    readonly state: CachedState,
    readonly key: string,
    readonly tags: readonly string[],
    readonly call: Call,
    readonly policy: CachePolicy,
  ) {
    this.fn = method.fn;
    this.say = method.sayer(call.self);
  }

  currentKey(): string | undefined {
    const { failed, value } = outcomeOf(() => this.method.keyOf(this.call.self, this.call.args));
    return failed ? undefined : (value as string);
  }

  encode(value: unknown, afterlife: Afterlife | undefined): string {
    const { codec } = this.method.settings;
    return encodeEntry(codec ? codec.encode(value) : value, afterlife);
  }

  decode(entry: string): unknown {
    return this.method.fromStored(decodeEntry(entry));
  }

  onLookup(hit: boolean): void {
    this.method.count(this.state, hit);
  }

  onError(error: unknown): void {
    this.state.counts.errors++;
    if (isListening()) emit({ type: "cache-error", label: this.method.member.label, error });
  }

  onUnstorable(error: unknown): void {
    this.onError(error);
    if (!this.state.hasWarned) this.say("warn", `could not store a result: ${String(error)}`);
    this.state.hasWarned = true;
  }
}
