import { mock, test } from "node:test";
import "./set-up.js";
import { defineSuite } from "./suite.js";

defineSuite(test, async (ms) => {
  await new Promise(setImmediate);
  mock.timers.tick(ms);
  await new Promise(setImmediate);
});
