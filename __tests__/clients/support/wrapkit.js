// The built package, as Node loads it for a user. `npm run test:clients` builds it first.
export * from "../../../dist/node/index.js";
