import { IdleMap, type Idling } from "../keys/idle-map.js";
import type { Reporting } from "../core/define/state.js";

/** The state of a rate limit for one key. */
export interface RateLane extends Idling {
  readonly queued: number;
  reset(): void;
}

/** The state of one rate limit in this process, over all its keys. */
export class RateLanes<Lane extends RateLane> extends IdleMap<Lane> implements Reporting {
  get queued(): number {
    return this.values().reduce((sum, { queued }) => sum + queued, 0);
  }

  reset(): void {
    for (const lane of this.values()) lane.reset();
  }

  report(): object {
    return { queued: this.queued };
  }
}
