import type { Cancellation } from "./cancellation.js";

/**
 * How work ended after its call had. A run of the method has its `result` or its `error`.
 *
 * @example
 * import type { LateEnd } from "wrapkit/authoring";
 *
 * const wasWritten = (late: LateEnd) => "result" in late;
 */
export interface LateEnd {
  readonly result?: unknown;
  readonly error?: unknown;
}

/** Hears of work that runs on below it after a timeout or an abort. */
export interface WorkWatcher {
  begin(isLate: true): void;
  end(late: LateEnd): void;
}

/** What one layer has under way for a stream that has yet to give its first item. */
export interface Opening {
  /** Aborts when the consumer closes the stream. That ends the call's waits, but not a run of the method. */
  readonly closing: Cancellation;
  /** The streams that the layer has started below it, and that have not ended. */
  readonly streams: Set<{ abort(reason: unknown): void }>;
}

/**
 * Whoever waits for the layers below, in one call to one stack: the code that called the stack, a
 * decorator that watches its work, or a run that several calls share.
 */
export class Caller {
  /** What the outermost layer returned. */
  promise: unknown = undefined;
  /** How many transactions below have or may have committed for this caller. Their work must not run again. */
  commits = 0;
  /** Set when a layer below gives a stand-in for the method's result, as `@fallback` does. */
  hasSubstitute = false;
  /** Set when the call is that of a stream. */
  opening: Opening | undefined = undefined;

  /**
   * @param top A token for the layer by which the call entered the stack. It is not the `Layer` itself, which would keep a field's instance alive.
   * @param above Those who in turn wait for this caller.
   */
  constructor(
    readonly top: { readonly origin: object },
    readonly above?: Iterable<Caller>,
    readonly watcher?: WorkWatcher,
  ) {}

  noteSubstitute(isSubstitute = true): void {
    for (const caller of this.all()) caller.hasSubstitute = isSubstitute;
  }

  /** Changes the count of commits of this caller and of all above it. */
  countCommits(change: number, except: readonly Caller[] = []): void {
    for (const caller of this.all()) if (!except.includes(caller)) caller.commits += change;
  }

  /** This caller and all above it. */
  all(): Caller[] {
    return [...new Set([this, ...[...(this.above ?? [])].flatMap((caller) => caller.all())])];
  }
}
