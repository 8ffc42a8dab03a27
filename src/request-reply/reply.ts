import { CARRIER, type Carrier } from "./carrier.js";

/**
 * A handler's result with a status and headers, made by `reply`.
 *
 * @example
 * import { reply, type Reply } from "wrapkit/http";
 *
 * const created = (id: number): Reply<{ id: number }> => reply({ id }, { status: 201 });
 */
export class Reply<Value = unknown> {
  /** Types only: keeps another object with the same three properties from passing for a reply. */
  declare private readonly isReply: true;

  /** Lets `@validate` and `@memoize` see the value inside. */
  get [CARRIER](): Carrier<Value> {
    return {
      contents: this.value,
      withContents: (value) => new Reply(value, this.status, this.headers),
    };
  }

  constructor(
    readonly value: Value,
    readonly status: number | undefined,
    /** By lower-case name. */
    readonly headers: Readonly<Record<string, string | string[]>>,
  ) {}
}
