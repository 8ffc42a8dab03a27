import { fork } from "node:child_process";
import { once } from "node:events";
import { root, withTsx } from "./process.js";

let commands = 0;

/** Starts a worker of this folder. A command that it has not answered when it ends gives "KILLED". */
export async function forkWorker(file, settings) {
  const child = fork(`__tests__/support/${file}`, [JSON.stringify(settings)], {
    cwd: root,
    execArgv: withTsx(),
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  const waiting = new Map();
  let output = "";
  let hasEnded = false;
  child.stderr.on("data", (text) => (output += text));
  const ended = once(child, "close").then(([, signal]) => {
    hasEnded = true;
    for (const resolve of waiting.values()) resolve(signal ? "KILLED" : `crashed: ${output}`);
  });
  await Promise.race([once(child, "message"), ended]);
  if (hasEnded) throw new Error(`${file} did not start: ${output}`);
  child.on("message", ({ id, result }) => {
    waiting.get(id)?.(result);
    waiting.delete(id);
  });
  return {
    child,
    /** The promise has the command's `id`, which is unique among all workers. */
    ask(command, argument) {
      const id = commands++;
      const answer = new Promise((resolve) => {
        if (hasEnded) return resolve(child.signalCode ? "KILLED" : `crashed: ${output}`);
        waiting.set(id, resolve);
        // The callback takes the error of a worker that is just ending.
        child.send({ id, command, argument }, () => {});
      });
      return Object.assign(answer, { id });
    },
    kill() {
      child.kill("SIGKILL");
      return ended;
    },
  };
}
