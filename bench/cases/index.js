import { groups as cache } from "./cache.js";
import { groups as database } from "./database.js";
import { groups as firstCalls } from "./first-calls.js";
import { groups as locks } from "./locks.js";
import { groups as services } from "./services.js";

export const groups = [...firstCalls, ...services, ...cache, ...database, ...locks];
