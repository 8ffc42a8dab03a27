import { encode, type SourceMapMappings } from "@jridgewell/sourcemap-codec";
import type { Script } from "./scripts.js";

/** Code that ends in a line break, with one entry of `lines` for each of its lines. */
export interface Mapped {
  readonly code: string;
  readonly lines: SourceMapMappings;
}

/** A part of a component that stays as it is, with each word mapped to itself. */
function unchanged(source: string, start: number, end: number): Mapped {
  if (start === end) return { code: "", lines: [] };
  const before = source.slice(0, start).split("\n");
  const code = source.slice(start, end);
  const lines: SourceMapMappings = code.split("\n").map((text, line) => {
    const indent = line === 0 ? before.at(-1)!.length : 0;
    const words = [...text.matchAll(/\w+|\S/g)];
    return words.map(({ index }) => [index, 0, before.length - 1 + line, indent + index]);
  });
  return { code: `${code}\n`, lines };
}

/** Puts compiled scripts in the places of their sources, and joins their maps. */
export function splice(
  source: string,
  id: string,
  scripts: readonly (Script & Mapped)[],
): { code: string; map: string } {
  const parts = scripts.flatMap((script, index) => [
    unchanged(source, scripts[index - 1]?.end ?? 0, script.start),
    script,
  ]);
  parts.push(unchanged(source, scripts.at(-1)!.end, source.length));
  const mappings = encode(parts.flatMap(({ lines }) => lines));
  const map = { version: 3, sources: [id], sourcesContent: [source], names: [], mappings };
  return { code: parts.map(({ code }) => code).join(""), map: JSON.stringify(map) };
}
