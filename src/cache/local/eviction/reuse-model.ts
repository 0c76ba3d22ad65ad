import { AGES, BUCKET_START, CELLS, CLASSES } from './reuse-cells.js';

/** The weight that an age bucket's recent trend keeps from one round to the next. */
const TREND_DECAY = 0.6;
/** The reuses that a cell needs before its own record outweighs its neighbours'. */
const CELL_PRIOR = 40;
const TREND_PRIOR = 10;

/** One over each bucket's width, since an eviction would otherwise divide sixteen times. */
const PER_WIDTH = BUCKET_START.subarray(1).map((end, bucket) => 1 / (end - BUCKET_START[bucket]!));

const floats = (length: number) => new Float64Array(length);

/**
 * Learns what a key in each cell is worth: the hits that it can be expected to bring for each tick that it
 * takes up a place. The record is a life table, in which a key's wait ends with a reuse or is cut short.
 */
export class ReuseModel {
  /** Keys forgotten in this round without a reuse. */
  readonly lost = floats(CELLS);
  /** An estimate of the keys that are still waiting in this round. */
  readonly waiting = floats(CELLS);
  private readonly waitingBefore = floats(CELLS);
  /** Over the long term: the keys that reached a cell, and those that were reused in it. */
  private readonly reached = floats(CELLS);
  private readonly reused = floats(CELLS);
  /** By age alone: the chance of reuse, and the recent reuses against those that the record predicted. */
  private readonly meanChance = floats(AGES);
  private readonly recentActual = floats(AGES);
  private readonly recentPredicted = floats(AGES);
  private readonly worth = floats(CELLS + 1);
  /** By class, while `record` goes from old to young. */
  private readonly atLeastThisOld = floats(CLASSES);

  /** With no record yet, older keys are worth less, as in LRU. */
  worthOf(cell: number, bucket: number, age: number): number {
    const progress = (age - BUCKET_START[bucket]!) * PER_WIDTH[bucket]!;
    // Leaning all the way to the next bucket would evict the keys of a loop just before their reuse.
    return this.worth[cell]! + 0.5 * progress * (this.worth[cell + 1]! - this.worth[cell]!) || -age;
  }

  /** Ends a round: takes in and resets its `reuses`, and leaves the older record `decay` of its weight. */
  learn(reuses: Float64Array, decay: number): void {
    const ages = this.record(reuses, decay);
    this.waitingBefore.set(this.waiting);
    for (const counts of [reuses, this.lost, this.waiting, this.worth]) counts.fill(0);
    for (let row = 0; row < CELLS; row += AGES) this.appraise(row, this.chances(row, ages));
  }

  /** Returns the number of age buckets that any key has reached. */
  private record(reuses: Float64Array, decay: number): number {
    const { reached, reused } = this;
    const atLeastThisOld = this.atLeastThisOld.fill(0);
    let ages = 0;
    for (let bucket = AGES - 1; bucket >= 0; bucket--) {
      let allReached = 0;
      let allReused = 0;
      let actual = 0;
      let predicted = 0;
      for (let row = 0, cell = bucket; row < CLASSES; row++, cell += AGES) {
        const cutShort = this.lost[cell]! + this.waiting[cell]! - this.waitingBefore[cell]!;
        const arrivals = (atLeastThisOld[row]! += reuses[cell]! + cutShort) - cutShort / 2;
        if (atLeastThisOld[row] === 0 && reached[cell] === 0) continue;
        allReused += reused[cell] = reused[cell]! * decay + reuses[cell]!;
        reached[cell] = reached[cell]! * decay + arrivals;
        if (Math.abs(reached[cell]!) < 1e-6) reached[cell] = reused[cell] = 0;
        allReached += this.exposure(cell);
        actual += reuses[cell]!;
        predicted += (arrivals * reused[cell]!) / (this.exposure(cell) + 1);
      }
      if (ages === 0 && allReached > 0) ages = bucket + 1;
      this.meanChance[bucket] = allReused / (allReached + 1) + 1e-9;
      this.recentActual[bucket] = this.recentActual[bucket]! * TREND_DECAY + actual;
      this.recentPredicted[bucket] = this.recentPredicted[bucket]! * TREND_DECAY + predicted;
    }
    return ages;
  }

  /** `reached` rests on samples, so it can fall below `reused`. */
  private exposure(cell: number): number {
    return Math.max(this.reached[cell]!, this.reused[cell]!);
  }

  /** One class's chance of reuse at each age. A thin cell borrows from how the class fares at nearby ages. */
  private chances(row: number, ages: number): number[] {
    const actualBelow = [0];
    const meanBelow = [0];
    for (let bucket = 0; bucket < ages; bucket++) {
      actualBelow.push(actualBelow[bucket]! + this.reused[row + bucket]!);
      meanBelow.push(meanBelow[bucket]! + this.exposure(row + bucket) * this.meanChance[bucket]!);
    }
    const chances: number[] = [];
    for (let bucket = 0; bucket < ages; bucket++) {
      const from = Math.max(0, bucket - 3);
      const to = Math.min(ages, bucket + 4);
      const edge = (actualBelow[to]! - actualBelow[from]! + 1) / (meanBelow[to]! - meanBelow[from]! + 1);
      const prior = this.meanChance[bucket]! * edge;
      const chance =
        (this.reused[row + bucket]! + CELL_PRIOR) / (this.exposure(row + bucket) + CELL_PRIOR / prior);
      const trend =
        (this.recentActual[bucket]! + TREND_PRIOR) /
        (Math.max(0, this.recentPredicted[bucket]!) + TREND_PRIOR);
      chances.push(Math.min(1, trend * chance));
    }
    return chances;
  }

  /**
   * A cell is worth the best ratio of hits to time over all lengths of stay. Going from old to young, each
   * bucket takes in the stays that follow it for as long as they raise its ratio.
   */
  private appraise(row: number, chances: readonly number[]): void {
    const stays: { hits: number; time: number; survival: number }[] = [];
    for (let bucket = chances.length - 1; bucket >= 0; bucket--) {
      const chance = chances[bucket]!;
      const width = BUCKET_START[bucket + 1]! - BUCKET_START[bucket]!;
      const stay = { hits: chance, time: (1 - chance / 2) * width, survival: 1 - chance };
      for (
        let next = stays.at(-1);
        next && next.hits * stay.time > stay.hits * next.time;
        next = stays.at(-1)
      ) {
        stay.hits += stay.survival * next.hits;
        stay.time += stay.survival * next.time;
        stay.survival *= next.survival;
        stays.pop();
      }
      stays.push(stay);
      this.worth[row + bucket] = stay.hits / stay.time;
    }
  }
}
