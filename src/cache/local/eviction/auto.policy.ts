import { type Slots, widened } from '../slots.js';
import type { SlotPolicy } from './slot-policy.js';
import { GhostTable } from './ghost-table.js';
import {
  ageOf,
  AGES,
  BUCKET_START,
  bucketOf,
  cellOf,
  CELLS,
  CLOCK_MASK,
  MAX_USES,
  ONE_USE,
  ROW_OF,
} from './reuse-cells.js';
import { ReuseModel } from './reuse-model.js';

/*
 * Evicts by hit density, after Beckmann, Chen and Cidon, "LHD" (NSDI 2018). Nothing is assumed about the
 * workload: the policy counts how soon keys of each frequency and age are used again, and `ReuseModel` turns
 * that into what a key is worth. An eviction looks at a few entries under a sweeping hand and takes the one
 * worth least. A hit only updates counters, and a cache that never fills builds no model.
 */

const SAMPLES = 12;
/** The candidates that an eviction passes on to the next. */
const RUNNERS_UP = 4;
const MIN_ROUND = 128;
/** In cache sizes' worth of accesses: a use's half-life, and the gap below which it counts only in part. */
const HALF_LIFE = 64;
const BURST_GAP = 0.25;
/** The weight that the model's record keeps after a cache size's worth of evictions. */
const RECORD_DECAY = 0.9;
const FRACTION_BITS = 12;

interface Learning {
  readonly model: ReuseModel;
  readonly ghosts: GhostTable;
  /** The evictions between two updates of the model. */
  readonly round: number;
  readonly decay: number;
}

export class AutoPolicy implements SlotPolicy {
  private uses = new Uint16Array(0);
  private usedAt = new Int32Array(0);
  private readonly reuses = new Float64Array(CELLS);
  /** A reuse at each age turns `uses` into `uses * kept + gained`, in fixed point. */
  private readonly kept = new Int32Array(AGES);
  private readonly gained = new Int32Array(AGES);
  /** The victim and the runners-up, lowest worth first. A slot that has changed hands is merely another sample. */
  private readonly candidates = new Int32Array(RUNNERS_UP + 1);
  private readonly worths = new Float64Array(RUNNERS_UP + 1);
  private learning: Learning | undefined;
  private now = 0;
  private hand = 0;
  private evictionsLeft = 0;

  constructor(
    private readonly slots: Slots,
    limit: number,
  ) {
    this.scaleTo(limit);
  }

  add(slot: number): void {
    if (slot >= this.uses.length) {
      this.uses = widened(this.uses, this.slots.capacity);
      this.usedAt = widened(this.usedAt, this.slots.capacity);
    }
    const ghost = this.learning?.ghosts.recall(this.slots.keys[slot]!);
    this.uses[slot] = ghost?.uses ?? 0;
    this.usedAt[slot] = ghost ? ghost.usedAt : this.tick();
    if (ghost) this.read(slot);
  }

  store(slot: number, held: unknown): void {
    this.slots.held[slot] = held;
  }

  read(slot: number): unknown {
    // A cache that has never been full only notes the use, which takes a tenth off the time of a hit.
    if (this.learning === undefined) this.uses[slot] = ONE_USE;
    else this.countReuse(slot);
    this.usedAt[slot] = this.tick();
    return this.slots.held[slot];
  }

  private countReuse(slot: number): void {
    const uses = this.uses[slot]!;
    const bucket = bucketOf(ageOf(this.usedAt[slot]!, this.now));
    this.reuses[ROW_OF[uses]! + bucket]!++;
    this.uses[slot] = Math.max(
      1,
      Math.min(MAX_USES, (uses * this.kept[bucket]! + this.gained[bucket]!) >> FRACTION_BITS),
    );
  }

  remove(slot: number): void {
    if (this.learning) this.learning.model.lost[this.cellOf(slot)]!++;
  }

  evict(): number {
    const learning = (this.learning ??= this.startLearning());
    if (this.evictionsLeft-- === 0) {
      learning.model.learn(this.reuses, learning.decay);
      this.evictionsLeft = learning.round - 1;
    }
    const victim = this.leastWorth(learning);
    learning.ghosts.remember(this.slots.keys[victim]!, this.uses[victim]!, this.usedAt[victim]!, this.now);
    learning.ghosts.survey(learning.round, this.now);
    return victim;
  }

  private tick(): number {
    return (this.now = (this.now + 1) & CLOCK_MASK);
  }

  private cellOf(slot: number): number {
    return cellOf(this.uses[slot]!, this.usedAt[slot]!, this.now);
  }

  private leastWorth({ model, round }: Learning): number {
    const { candidates, worths, uses, usedAt, now } = this;
    const { keys, byKey } = this.slots;
    const weight = byKey.size / (SAMPLES * round);
    let count = 0;
    for (let index = 1; index <= RUNNERS_UP + SAMPLES; index++) {
      const isSample = index > RUNNERS_UP;
      const slot = isSample ? this.advanceHand() : candidates[index]!;
      if (!isSample && keys[slot] === undefined) continue;
      const age = ageOf(usedAt[slot]!, now);
      const bucket = bucketOf(age);
      const cell = ROW_OF[uses[slot]!]! + bucket;
      if (isSample) model.waiting[cell]! += weight;
      const worth = model.worthOf(cell, bucket, age);
      if (count > RUNNERS_UP && worth >= worths[RUNNERS_UP]!) continue;
      let place = Math.min(count++, RUNNERS_UP);
      for (; place > 0 && worths[place - 1]! > worth; place--) {
        worths[place] = worths[place - 1]!;
        candidates[place] = candidates[place - 1]!;
      }
      worths[place] = worth;
      candidates[place] = slot;
    }
    return candidates[0]!;
  }

  private advanceHand(): number {
    const { keys } = this.slots;
    do this.hand = this.hand + 1 < keys.length ? this.hand + 1 : 1;
    while (keys[this.hand] === undefined);
    return this.hand;
  }

  /** The first eviction shows how many entries fit, which under `localMaxBytes` is fewer than the limit. */
  private startLearning(): Learning {
    const { size } = this.slots.byKey;
    const model = new ReuseModel();
    const round = Math.max(MIN_ROUND, Math.ceil(size / SAMPLES));
    for (const slot of this.slots.byKey.values()) model.waiting[this.cellOf(slot)]!++;
    this.scaleTo(size);
    return {
      model,
      ghosts: new GhostTable(size, model),
      round,
      decay: RECORD_DECAY ** (round / Math.max(size, MIN_ROUND)),
    };
  }

  private scaleTo(size: number): void {
    for (let bucket = 0; bucket < AGES; bucket++) {
      const gap = (BUCKET_START[bucket]! + BUCKET_START[bucket + 1]!) / 2 / size;
      const kept = 2 ** (-gap / HALF_LIFE);
      this.kept[bucket] = Math.round(kept * 2 ** FRACTION_BITS);
      this.gained[bucket] = (ONE_USE * (kept - Math.exp(-gap / BURST_GAP)) + 0.5) * 2 ** FRACTION_BITS;
    }
  }
}
