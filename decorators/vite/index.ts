export { decorators } from "../../src/vite/plugin.js";
