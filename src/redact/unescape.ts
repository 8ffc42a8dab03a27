/** Text with its escapes undone. For each character it knows the place in the original. */
export interface Unescaped {
  readonly text: string;
  /** Where each character starts in the original. One more entry marks the end. */
  readonly starts: readonly number[];
  /** How many times each character was escaped. A delimiter inside a value is escaped more often. */
  readonly depths: readonly number[];
}

/** A pattern for one kind of escape, and the function that gives a match's character and depth. */
type Escape = readonly [RegExp, (match: RegExpMatchArray) => readonly [string, number]];

const CONTROLS: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };
const ENTITIES: Readonly<Record<string, string>> = { quot: '"', apos: "'", lt: "<", gt: ">" };
const fromHex = (digits: string): string => String.fromCharCode(parseInt(digits, 16));

/** Each round of escaping doubles a run of backslashes, and may add one: 1, then 2 or 3, then 4 to 7. */
function roundsOfEscaping(backslashes: number): number {
  return 32 - Math.clz32(backslashes);
}

const ESCAPES: readonly Escape[] = [
  [/%((?:25)*)([\da-f]{2})/gi, ([, again, code]) => [fromHex(code!), 1 + again!.length / 2]],
  [
    /&(?:(quot|apos|lt|gt)|#(\d{1,3})|#x([\da-f]{2}));/gi,
    ([, name, decimal, hex]) => [
      name ? ENTITIES[name.toLowerCase()]! : fromHex(hex ?? Number(decimal).toString(16)),
      1,
    ],
  ],
  [
    /(\\+)(?:u([\da-fA-F]{4})|([^\\]?))/g,
    ([, run, code, next]) =>
      code
        ? [fromHex(code), roundsOfEscaping(run!.length)]
        : [CONTROLS[next!] ?? (next || "\\"), roundsOfEscaping(run!.length)],
  ],
];

function undo(from: Unescaped, [pattern, read]: Escape): Unescaped {
  let text = "";
  const starts: number[] = [];
  const depths: number[] = [];
  let done = 0;
  const copyTo = (end: number): void => {
    text += from.text.slice(done, end);
    for (; done < end; done++) {
      starts.push(from.starts[done]!);
      depths.push(from.depths[done]!);
    }
  };
  for (const match of from.text.matchAll(pattern)) {
    copyTo(match.index);
    const [character, depth] = read(match);
    text += character;
    starts.push(from.starts[done]!);
    done += match[0].length;
    depths.push(from.depths[done - 1]! + depth);
  }
  if (done === 0) return from;
  copyTo(from.text.length);
  starts.push(from.starts[done]!);
  return { text, starts, depths };
}

/** Undoes percent-encoding, HTML entities and backslash escapes, however often each was applied. */
export function unescapeText(text: string): Unescaped {
  const starts = Array.from({ length: text.length + 1 }, (_, index) => index);
  return ESCAPES.reduce(undo, { text, starts, depths: new Array<number>(text.length).fill(0) });
}
