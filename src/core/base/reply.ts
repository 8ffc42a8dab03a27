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

  constructor(
    readonly value: Value,
    readonly status: number | undefined,
    /** By lower-case name. */
    readonly headers: Readonly<Record<string, string | string[]>>,
  ) {}
}

/** A handler's result without its `reply`. */
export type Unreplied<Result> = Result extends Reply<infer Value> ? Value : Result;
