import "reflect-metadata";
import { describeReflect } from "./suite.js";

describeReflect();
