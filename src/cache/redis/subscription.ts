import { Moment } from "../../core/base/time.js";
import type { Method } from "../../core/base/types.js";
import { isFunction, isObject, propertyAt, propertyOf } from "../../core/base/values.js";
import { log } from "../../core/log/loggers.js";
import { oneLine } from "../../core/log/one-line.js";
import { callMethod, isIoredis } from "../../stores/redis-connection.js";
import { nextToken } from "../../stores/tokens.js";
import { parseNotice, type Notice } from "./notice.js";
import type { RedisEntries } from "./entries.js";
import { isRefusal } from "../outages/store-health.js";

type Client = Record<PropertyKey, unknown>;

/** How long to wait for an echo before another is sent, in milliseconds. */
const ECHO_AGAIN = 250;

/**
 * Something that identifies the socket on which a client hears messages, or `undefined` while it
 * has none. A Cluster client subscribes through an inner client, of which it emits no events.
 */
function socketOf(client: Client): unknown {
  if (isIoredis(client)) {
    const holder = client.isCluster ? client.subscriber : undefined;
    const inner: unknown =
      isObject(holder) && isFunction(holder.getInstance) ? holder.getInstance() : client;
    return propertyOf(inner, "status") === "ready"
      ? (propertyOf(inner, "stream") ?? inner)
      : undefined;
  }
  const inner = "masters" in client ? propertyAt(client, "pubSubNode", "client") : client;
  return propertyOf(inner, "isReady") ? inner : undefined;
}

/**
 * Hears a store's notices through a second client. It counts as live only after it has heard its
 * own echo on the socket that it has now, because notices sent while it was away are lost.
 */
export class Subscription {
  #socket: unknown;
  #socketEpoch: unknown;
  #isConfirmed = false;
  #echo: { readonly text: string; readonly sent: Moment } | undefined;
  #isSubscribing = false;
  #hasWarned = false;

  /** @param onNotice Gets `undefined` when notices may have been missed. */
  constructor(
    readonly client: Client,
    readonly entries: RedisEntries,
    readonly onNotice: (notice: Notice | undefined) => void,
  ) {
    const on = (event: string, listener: Method): void =>
      void (client.on as Method).call(client, event, listener);
    if (isIoredis(client)) {
      on("message", (channel, message) => channel === entries.channel && this.#hear(message));
    } else if ("getSentinelNode" in client) {
      // node-redis's Sentinel client hides its socket, and tells of a break only by these events.
      for (const event of ["error", "topology-change"]) on(event, () => this.#doubt());
    }
    // A command would connect a lazyConnect client, whose owner's connect() would then fail.
    const start = (): void => {
      if (client.status !== "wait" && entries.connection.client.status !== "wait") this.#confirm();
    };
    on("ready", start);
    start();
  }

  /** Whether the subscription is confirmed on the current socket. If not, reading this subscribes again. */
  get isLive(): boolean {
    this.#checkSocket();
    if (!this.#isConfirmed) this.#confirm();
    return this.#isConfirmed;
  }

  #checkSocket(): void {
    const socket = socketOf(this.client);
    // node-redis keeps one client across reconnections, and counts them.
    const epoch = propertyOf(socket, "socketEpoch");
    if (socket === this.#socket && epoch === this.#socketEpoch) return;
    this.#socket = socket;
    this.#socketEpoch = epoch;
    this.#doubt();
  }

  #doubt(): void {
    this.#isConfirmed = false;
    this.#echo = undefined;
    this.onNotice(undefined);
  }

  readonly #hear = (message: unknown): void => {
    const notice = parseNotice(message);
    if (!notice || !("echo" in notice)) return this.onNotice(notice);
    this.#checkSocket();
    if (notice.echo !== this.#echo?.text || this.#socket === undefined) return;
    this.onNotice(undefined);
    this.#isConfirmed = true;
  };

  #confirm(): void {
    if (this.#isSubscribing || (this.#echo?.sent.elapsed() ?? Infinity) < ECHO_AGAIN) return;
    this.#isSubscribing = true;
    this.#subscribeAndEcho()
      .catch((error: unknown) => {
        this.#echo = { text: "", sent: new Moment() };
        if (isRefusal(error)) this.#warn(String(error));
      })
      .finally(() => (this.#isSubscribing = false));
  }

  async #subscribeAndEcho(): Promise<void> {
    const { client, entries } = this;
    await callMethod(
      client,
      "subscribe",
      entries.channel,
      ...(isIoredis(client) ? [] : [this.#hear]),
    );
    this.#checkSocket();
    const { text } = (this.#echo = { text: nextToken(), sent: new Moment() });
    const problem = await entries.remove({ echo: text });
    if (problem) this.#warn(problem);
  }

  #warn(problem: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const message = `redisStore keeps no local copies, because it cannot use the channel ${this.entries.channel}: ${problem}`;
    log(undefined, undefined, "warn", () => ({ message: oneLine(message) }));
  }
}
