// Where the running code is. The active frame holds until the call first awaits. Once calls are
// followed, the nearest run is also carried past an `await`.
import { isPromise } from "../base/outcome.js";
import type { Method } from "../base/types.js";
import type { Frame } from "./frame.js";

/** The part of an `AsyncLocalStorage` that is used. */
interface Storage {
  getStore(): Frame | undefined;
  run(run: Frame | undefined, fn: Method, ...args: unknown[]): unknown;
}

export interface AsyncContext {
  runInAsyncScope<T>(fn: () => T): T;
}

/** async_hooks is not imported, because a browser lacks it. Node gives it this way from 20.16 on. */
interface Host {
  AsyncLocalStorage?: new () => Storage;
  process?: {
    versions?: { node?: string };
    getBuiltinModule?(name: string): {
      AsyncLocalStorage: new () => Storage;
      AsyncResource: new (type: string) => AsyncContext;
    };
  };
}

export const context: { active: Frame | undefined; storage: Storage | undefined } = {
  active: undefined,
  storage: undefined,
};

/** Follows calls if the host can, and tells whether it does. */
export function followIfPossible(): boolean {
  const host = globalThis as Host;
  const { AsyncLocalStorage } = host.process?.getBuiltinModule?.("async_hooks") ?? host;
  if (AsyncLocalStorage) context.storage ??= new AsyncLocalStorage();
  return context.storage !== undefined;
}

/**
 * Carries the current call across `await`, so that decorators keep their promises on methods that
 * call each other. A database, a lock store and `cascade` call it themselves. On Node 20 and 22 it
 * slows every `await` in the process. It throws where the host has no `AsyncLocalStorage`.
 *
 * @example
 * followCalls();
 */
export function followCalls(): void {
  if (!followIfPossible())
    throw new Error(
      "followCalls() needs an AsyncLocalStorage, and this host has none. Node offers one from 20.16 on.",
    );
}

/** The run that the running code is in. One that has closed counts as none, and there is none in `outsideTransaction`. */
export function carriedRun(): Frame | undefined {
  const run = context.storage?.getStore();
  return run?.isOpen && !run.extras?.isOutside ? run : undefined;
}

/** The run under `cascade` that a frame is in, while that call lasts. */
export function deadlineOf(frame: Frame | undefined): Frame | undefined {
  return frame?.deadline?.isOpen ? frame.deadline : undefined;
}

/** Makes a call with `frame` active. */
export function runIn(
  frame: Frame | undefined,
  fn: Method,
  self: unknown,
  args: readonly unknown[],
): unknown {
  const outer = context.active;
  context.active = frame;
  try {
    return Reflect.apply(fn, self, args);
  } finally {
    context.active = outer;
  }
}

/** Makes a call with `frame` active, and with `run` carried past its awaits. */
export function carry(
  run: Frame | undefined,
  frame: Frame | undefined,
  fn: Method,
  self: unknown,
  args: readonly unknown[],
): unknown {
  const { active: outer, storage } = context;
  context.active = frame;
  try {
    return storage
      ? storage.run(run, Reflect.apply as Method, fn, self, args)
      : Reflect.apply(fn, self, args);
  } finally {
    context.active = outer;
  }
}

/** Makes a call as a run. A sync call's run is ended here, and the caller has to end it for a promise. */
export function startRun(run: Frame, fn: Method, self: unknown, args: readonly unknown[]): unknown {
  let result: unknown;
  try {
    return (result = carry(run, run, fn, self, args));
  } finally {
    if (!isPromise(result)) run.end();
  }
}

/** The frame for `outsideTransaction`: still of the same call, but free of a calling method's deadline. */
function outsideFrame(own: Frame): Frame {
  const frame = own.below(own.depth);
  frame.extended().isOutside = true;
  const { deadline } = own;
  if (deadline && deadline.origin !== own.origin && deadline.cancellation === own.cancellation)
    frame.cancellation = undefined;
  frame.deadline = undefined;
  if (deadline || own !== context.active) frame.offered = undefined;
  return frame;
}

/**
 * Runs work outside the running call: no lock or retry above waits for it, and no deadline ends it.
 * A decorator that calls on from there stays in its own stack, and leaves only the calling method.
 */
export function outsideCall<Result>(work: () => Result): Result {
  const found = context.active ?? context.storage?.getStore();
  // An outside frame never closes, so a loop that nested each in the last would keep them all.
  const own = found?.extras?.isOutside ? found.parent : found;
  const frame = own && outsideFrame(own);
  return carry(frame, frame, work as Method, undefined, []) as Result;
}

/**
 * Binds a method to `self` and to the running call, so that it is still part of that call when a
 * queue or a timer calls it.
 *
 * @example
 * import { bindToCall } from "wrapkit/authoring";
 *
 * const later = defineDecorator("later", (fn) =>
 *   function (...args) {
 *     const next = bindToCall(fn, this);
 *     return Promise.resolve().then(() => next(...args));
 *   },
 * );
 */
export function bindToCall(fn: Method, self: unknown): (...args: unknown[]) => unknown {
  const { active } = context;
  const run = carriedRun();
  return (...args) => {
    const now = context.storage?.getStore();
    // A decorator that calls on in `outsideTransaction` means to leave the calling method.
    if (!now?.extras?.isOutside || (now.parent !== active && now.parent !== run))
      return carry(run, active, fn, self, args);
    active?.leaveCaller();
    return carry(now, active && outsideFrame(active), fn, self, args);
  };
}

/**
 * The signal of the `@timeout` around this call, or `undefined` without one. Ask for it before the
 * first `await`, best as a default parameter. Only under `cascade` is it there after an `await` too.
 *
 * @example
 * class Feed {
 *   @timeout("2s")
 *   async load(url: string, signal = callSignal() ?? null) {
 *     return fetch(url, { signal });
 *   }
 * }
 */
export function callSignal(): AbortSignal | undefined {
  const { active } = context;
  return (active ? active.offered : deadlineOf(carriedRun())?.cancellation)?.signal;
}

/** For a host that has no `AsyncLocalStorage`, such as a browser. */
export const NO_CONTEXT: AsyncContext = { runInAsyncScope: (fn) => fn() };

/** Captures the context of every `AsyncLocalStorage`, to start a call in it later. It gives `undefined` before Node 20.16. */
export function captureContext(): AsyncContext | undefined {
  const { process } = globalThis as Host;
  const hooks = process?.getBuiltinModule?.("async_hooks");
  if (hooks) return new hooks.AsyncResource("wrapkit");
  return process?.versions?.node ? undefined : NO_CONTEXT;
}
