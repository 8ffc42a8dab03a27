import { sleep } from "./helpers.js";

/** The items of a stream, and after them its error if it fails. */
export async function collect(stream) {
  const items = [];
  try {
    for await (const item of stream) items.push(item);
  } catch (error) {
    items.push({ error });
  }
  return items;
}

/**
 * A generator function whose runs follow one script each, the last script serving for all later
 * runs. In a script a number is a pause, an `Error` is thrown, and anything else is yielded.
 */
export function scripted(...scripts) {
  const runs = { started: 0, ended: 0 };
  async function* source() {
    const script = scripts[Math.min(runs.started++, scripts.length - 1)];
    try {
      for (const step of script) {
        if (step instanceof Error) throw step;
        if (typeof step === "number") await sleep(step);
        else yield step;
      }
    } finally {
      runs.ended++;
    }
  }
  return { source, runs };
}
