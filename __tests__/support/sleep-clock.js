// For `node --import`. The clocks move only by the program's own sleeps, so a stall runs nothing out.
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";

const start = Date.now();
let elapsed = 0;
Date.now = () => start + elapsed;
performance.now = () => elapsed;

const sleep = timers.setTimeout;
timers.setTimeout = async (ms, ...rest) => {
  const end = elapsed + ms;
  const value = await sleep(ms, ...rest);
  elapsed = Math.max(elapsed, end);
  return value;
};
syncBuiltinESMExports();
