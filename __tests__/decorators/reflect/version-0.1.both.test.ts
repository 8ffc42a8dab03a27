import "reflect-metadata-0.1";
import { describeReflect } from "./suite.js";

describeReflect();
