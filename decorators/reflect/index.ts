/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { legacy } from "./legacy.js";
export { reflected } from "./reflected.js";
