export interface AsyncContext {
  runInAsyncScope<T>(fn: () => T): T;
}

interface Host {
  process?: {
    versions?: { node?: string };
    getBuiltinModule?(name: string): { AsyncResource: new (type: string) => AsyncContext };
  };
}

/** For a host that has no `AsyncLocalStorage`, such as a browser. */
export const NO_CONTEXT: AsyncContext = { runInAsyncScope: (fn) => fn() };

/**
 * Captures the current `AsyncLocalStorage` context, to start a call in it synchronously. It gives
 * `undefined` before Node 20.16. async_hooks is not imported, because a browser lacks it.
 */
export function captureContext(): AsyncContext | undefined {
  const { process } = globalThis as Host;
  const hooks = process?.getBuiltinModule?.("async_hooks");
  if (hooks) return new hooks.AsyncResource("wrapkit");
  return process?.versions?.node ? undefined : NO_CONTEXT;
}
