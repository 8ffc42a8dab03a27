import { test, vi } from "vitest";
import { defineSuite } from "./suite.js";

defineSuite(test, (ms) => vi.advanceTimersByTimeAsync(ms));
