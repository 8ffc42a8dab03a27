// Compilers hand decorators a metadata object only when this symbol exists. The registered
// symbol is the one that esbuild, swc, Babel and Bun fall back to, so all of them agree.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for("Symbol.metadata");

export {};
