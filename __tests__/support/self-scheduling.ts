// Prints how many bytes of heap a job has gained between its 5,000th and its 100,000th run.
import * as kit from "wrapkit";
import { afterCommit, database, outsideTransaction, transactional } from "wrapkit/db";
import { exclusive, memoryLocks } from "wrapkit/locks";

const db = database({}, { begin: (work) => work({}), query: false });
const passing = kit.defineDecorator("passing", (fn) => async () => fn());
const layers = [kit.retry, kit.timeout("1m", { cascade: true }), passing];
const lock = exclusive({ name: "job", store: memoryLocks() });
const kept = [];

const [decorators, schedule] = {
  "by a timer": [[lock, ...layers], (job) => setImmediate(job)],
  "by a call": [layers, (job) => void job()],
  "in outsideTransaction": [
    [...layers, transactional(db)],
    (job) => outsideTransaction(() => setImmediate(job)),
  ],
  "in a plain loop": [layers, () => outsideTransaction(() => setImmediate(body))],
  "in a hook": [[...layers, transactional(db)], (job) => afterCommit(() => void job())],
  "by a held call": [
    [kit.debounce("1h"), ...layers, transactional(db)],
    (job) => {
      void job();
      kit.debounce.of(job).flush();
    },
  ],
  // Shows that the measurement can tell a leak.
  leak: [[kit.retry], (job) => kept.push(job())],
}[process.argv[2]];

const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed);
let runs = 0;
let early;
async function body() {
  await null;
  if (++runs === 5000) early = heap();
  if (runs < 100_000) schedule(job);
  else console.log(heap() - early);
  return Array(10).fill(runs);
}
const job = kit.stack(...decorators)(body);
void kit.retry(async () => schedule(job))();
