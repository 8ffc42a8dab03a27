/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { bypass, resetAll } from "../../src/testing/controls.js";
export { skipBackoff } from "./skip-backoff.js";
