import { dirname, join, resolve } from "node:path";
import {
  createFilesMatcher,
  getTsconfig,
  parseTsconfig,
  type TsConfigJson,
  type TsConfigResult,
} from "get-tsconfig";
import { getOrCreate } from "../core/base/collections.js";

/** The nearest tsconfig of a folder, after those that it refers to, as Vite's templates do. */
function candidatesIn(folder: string): TsConfigResult[] {
  const nearest = getTsconfig(folder);
  if (!nearest) return [];
  const referred = (nearest.config.references ?? []).map((reference) => {
    const target = resolve(dirname(nearest.path), reference.path);
    const path = target.endsWith(".json") ? target : join(target, "tsconfig.json");
    return { path, config: parseTsconfig(path) };
  });
  return [...referred, nearest];
}

/** Finds the compiler options that apply to a file, reading each folder's tsconfig once. */
export class Tsconfigs {
  readonly #byFolder = new Map<string, TsConfigResult[]>();

  optionsFor(file: string): TsConfigJson.CompilerOptions {
    const folder = dirname(file);
    const candidates = getOrCreate(this.#byFolder, folder, () => candidatesIn(folder));
    const including = candidates.find((candidate) => createFilesMatcher(candidate)(resolve(file)));
    const { config } = including ?? candidates.at(-1) ?? {};
    // Under a tsconfig that has no target Vite assigns class fields, where esbuild would define them.
    return config ? { target: "es2021", ...config.compilerOptions } : {};
  }

  forget(): void {
    this.#byFolder.clear();
  }
}
