// Your own decorator from wrapkit/authoring: a second call overtakes a slow first one.
import { setTimeout as sleep } from "node:timers/promises";
import { callSignal } from "wrapkit";
import { hedge } from "./support/hedge.js";

class Search {
  #replicas = [
    { name: "a stalled replica", takes: 60_000 },
    { name: "a healthy replica", takes: 10 },
  ];

  @hedge("200ms", { onHedge: (query) => console.log(`"${query.trim()}" is slow: asking again`) })
  async find(query: string, signal = callSignal()): Promise<string> {
    const { name, takes } = this.#replicas.shift()!;
    signal?.addEventListener("abort", () => console.log(`aborted the call to ${name}`));
    await sleep(takes, undefined, { signal });
    return `${name} found ${query}`;
  }
}

console.log(await new Search().find("tea"));
