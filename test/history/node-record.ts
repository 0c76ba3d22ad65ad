import { NONE } from './versions.js';

/** What the oracle knows of one node. */
export class NodeRecord {
  resolved = NONE;
  /** For each master, the last marker that it heard while in step. */
  readonly markers: number[];
  heard = NONE;
  /** The operations under way, each with the tick at which it began. */
  readonly running = new Map<number, number>();
  /** The tick since which nothing has been wrong with its link. */
  soundSince = 0;
  linkFaults = 0;
  /** What Redis had acknowledged when its last fault began. */
  beforeFault = NONE;
  /** The ticks between which its last freeze may have held up a refresh. */
  heldUp = { from: 0, until: 0 };

  constructor(masters: number) {
    this.markers = Array(masters).fill(0);
  }
}
