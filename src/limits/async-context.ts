interface AsyncContext {
  runInAsyncScope<T>(fn: () => T): T;
}

interface Host {
  process?: {
    getBuiltinModule?(name: string): { AsyncResource: new (type: string) => AsyncContext };
  };
}

/**
 * Captures the current `AsyncLocalStorage` context. A promise would carry it, but `flush()` has to
 * start a held call synchronously. async_hooks is not imported, because a browser lacks it.
 */
export function captureContext(): AsyncContext {
  const hooks = (globalThis as Host).process?.getBuiltinModule?.("async_hooks");
  return hooks ? new hooks.AsyncResource("wrapkit") : { runInAsyncScope: (fn) => fn() };
}
