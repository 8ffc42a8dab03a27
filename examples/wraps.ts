// What a wrapper loses without wraps.
import { doc, unwrap, wraps } from "wrapkit";

const transfer = doc("Moves money.")(async function transfer(
  _from: string,
  _to: string,
): Promise<void> {});

const careless = (...args: [string, string]): Promise<void> => transfer(...args);
const careful = wraps(transfer)((...args) => transfer(...args));

for (const fn of [careless, careful]) {
  console.log(`name ${fn.name}, length ${fn.length}, ${fn.constructor.name}`);
  console.log(`  doc: ${doc.get(fn)}`);
  console.log(`  unwraps to the original: ${unwrap(fn) === transfer}`);
}
