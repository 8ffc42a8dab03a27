// A worker thread does not inherit tsx's loader. With compiled code, give piscina the worker itself.
import { tsImport } from "tsx/esm/api";

export default (await tsImport("./primes-worker.ts", import.meta.url)).default;
