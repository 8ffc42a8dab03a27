import { z } from "zod";
import {
  _,
  cachedProperty,
  keywords,
  logged,
  memoize,
  partialMethod,
  property,
  retry,
  timed,
  timeout,
} from "wrapkit";
import { same } from "./same.js";

type Priority = "normal" | "urgent";

export class Members {
  @timed @memoize({ key: (n) => same<number>()(n) }) field = (n: number) => n;
  @memoize({ key: (n) => same<number>()(n) }) #load(n: number) {
    return n;
  }
  @logged static #helper() {}
  @logged set name(value: string) {}
  @logged @property accessor plain = 1;
  @property({
    set: (n) => Math.round(n),
    validate(n) {
      return same<number>()(n) && same<Members>()(this);
    },
    onChange: (next, previous) => same<number>()(next) && same<number>()(previous),
  })
  accessor age = 1;
  @property({ schema: z.string() }) accessor email = "";

  forget() {
    memoize.of(this, this.#load).delete(1);
    memoize.of(this, "field").delete(1);
  }

  // @ts-expect-error async-only
  @timeout(1) a = () => 1;
  // @ts-expect-error a method
  @property b() {}
  // @ts-expect-error a method
  @property({ readonly: true }) c() {}
  // @ts-expect-error the schema gives a string
  @property({ schema: z.string() }) accessor d = 1;
  // @ts-expect-error a method
  @cachedProperty e() {}
  // @ts-expect-error an accessor
  @retry accessor f = 1;
}

export class Mailer {
  send(priority: Priority, to: string): number {
    return 1;
  }
  private format(text: string, options: { prefix: string; level: Priority }): string {
    return text;
  }
  static scale(factor: number, n: number) {
    return factor * n;
  }

  @partialMethod("send", "urgent") sendUrgent!: (to: string) => number;
  @partialMethod("send", _, "ops") tellOps!: (priority: Priority) => number;
  @logged @memoize @partialMethod("send", "normal") accessor sendNormal!: (to: string) => number;
  @partialMethod("format", _, keywords({ prefix: "!", level: "urgent" })) shout!: (
    text: string,
  ) => string;
  @partialMethod("scale", 2) static double: (n: number) => number;
  @partialMethod(function (this: Mailer, n: number, text: string) {
    return text;
  }, 1)
  own!: (text: string) => string;

  // @ts-expect-error no such method
  @partialMethod("sned", "urgent") a!: (to: string) => number;
  // @ts-expect-error not a priority
  @partialMethod("send", "soon") b!: (to: string) => number;
  // @ts-expect-error another parameter
  @partialMethod("send", "urgent") c!: (to: number) => number;
  // @ts-expect-error another result
  @partialMethod("send", "urgent") d!: (to: string) => string;
  // @ts-expect-error a missing parameter
  @partialMethod("send", "urgent") e!: () => number;
  // @ts-expect-error a method
  @partialMethod("send", "urgent") f(to: string) {
    return 1;
  }
}

// A decorator that is applied by hand, to arguments of the type `any`, is no mistake.
type Untyped = ReturnType<typeof JSON.parse>;
export function remembered(value: Untyped, context: Untyped) {
  return memoize(value, context);
}
export function watched(value: Untyped, context: Untyped) {
  return property()(value, context);
}
export class Forwarded {
  @remembered find() {}
  @watched accessor size = 1;
}
