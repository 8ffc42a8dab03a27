import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { asyncClockCases, clockCases } from "./support/clock-cases.js";

// node:test's timers move Date and setTimeout, and leave performance.now() alone.
for (const [name, steps] of Object.entries({ ...clockCases, ...asyncClockCases })) {
  test(`under node:test's timers, ${name}`, async (t) => {
    t.mock.timers.enable({ apis: ["setTimeout", "Date"] });
    for (const ms of steps()) {
      t.mock.timers.tick(ms);
      await setImmediate();
    }
  });
}
