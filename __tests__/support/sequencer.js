import Sequencer from "@jest/test-sequencer";

const LONG = /(examples|docs|pairs|\.slow|\.redis)(\.legacy)?\.test\.ts$/;

/**
 * Starts the long suites first. With an empty cache jest goes by file size, and a short file that
 * takes long would run on alone at the end.
 */
export default class extends Sequencer {
  async sort(tests) {
    const sorted = await super.sort(tests);
    return sorted.sort((a, b) => LONG.test(b.path) - LONG.test(a.path));
  }
}
