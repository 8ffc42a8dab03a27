import { instanceMethod } from "./instance-method.js";
import { describePairs, setUp } from "./twins.js";

setUp();
describePairs("a pair on a method", instanceMethod);
