/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { bypass, resetAll, skipBackoff } from "../../src/testing/controls.js";
