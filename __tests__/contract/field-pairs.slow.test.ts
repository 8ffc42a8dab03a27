import { functionField } from "./function-field.js";
import { describePairs, setUp } from "./twins.js";

setUp();
describePairs("a pair on a function field", functionField);
