/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { instrument } from "./instrument.js";
export { traced } from "./traced.js";
