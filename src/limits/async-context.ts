interface Scope {
  runInAsyncScope<T>(fn: () => T): T;
}

interface Host {
  process?: { getBuiltinModule?(name: string): { AsyncResource: new (type: string) => Scope } };
}

/**
 * Holds on to the current `AsyncLocalStorage` context, for work that must start synchronously and
 * so cannot ride on a promise. It asks the runtime and imports nothing: a browser has no contexts.
 */
export function captureContext(): Scope {
  const hooks = (globalThis as Host).process?.getBuiltinModule?.("async_hooks");
  return hooks ? new hooks.AsyncResource("wrapkit") : { runInAsyncScope: (fn) => fn() };
}
