import type { Key } from '../../keys/key.js';
import type { Entry } from '../entry.js';
import type { EvictionPolicy } from './eviction-policy.js';
import { GhostTable, type Usage } from './ghost-table.js';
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

interface RankedEntry extends Entry, Usage {
  /** The entry's index in `entries`. */
  slot: number;
}

interface Learning {
  readonly model: ReuseModel;
  readonly ghosts: GhostTable;
  /** The evictions between two updates of the model. */
  readonly round: number;
  readonly decay: number;
}

export class AutoPolicy implements EvictionPolicy<RankedEntry> {
  private readonly entries: RankedEntry[] = [];
  private readonly reuses = new Float64Array(CELLS);
  /** A reuse at each age turns `uses` into `uses * kept + gained`, in fixed point. */
  private readonly kept = new Int32Array(AGES);
  private readonly gained = new Int32Array(AGES);
  /** The candidates, lowest worth first. A slot that has changed hands since is merely another sample. */
  private readonly slots = new Int32Array(RUNNERS_UP + SAMPLES);
  private readonly worths = new Float64Array(RUNNERS_UP + 1);
  private learning: Learning | undefined;
  private now = 0;
  private hand = 0;
  private evictionsLeft = 0;

  constructor(limit: number) {
    this.scaleTo(limit);
  }

  add(key: Key): RankedEntry {
    const slot = this.entries.length;
    const entry = { key, held: undefined, expiresAt: Infinity, extras: undefined, uses: 0, usedAt: 0, slot };
    this.entries.push(entry);
    if (this.learning?.ghosts.recall(entry)) this.read(entry);
    else entry.usedAt = this.now = (this.now + 1) & CLOCK_MASK;
    return entry;
  }

  store(entry: RankedEntry, held: unknown): void {
    entry.held = held;
  }

  read(entry: RankedEntry): unknown {
    const bucket = bucketOf(ageOf(entry.usedAt, this.now));
    this.reuses[ROW_OF[entry.uses]! + bucket]!++;
    const uses = (entry.uses * this.kept[bucket]! + this.gained[bucket]!) >> FRACTION_BITS;
    entry.uses = Math.max(1, Math.min(MAX_USES, uses));
    entry.usedAt = this.now = (this.now + 1) & CLOCK_MASK;
    return entry.held;
  }

  remove(entry: RankedEntry): void {
    if (this.learning) this.learning.model.lost[cellOf(entry.uses, entry.usedAt, this.now)]!++;
    this.unlink(entry);
  }

  evict(): RankedEntry {
    const learning = (this.learning ??= this.startLearning());
    if (this.evictionsLeft-- === 0) {
      learning.model.learn(this.reuses, learning.decay);
      this.evictionsLeft = learning.round - 1;
    }
    const victim = this.leastWorth(learning);
    this.unlink(victim);
    learning.ghosts.remember(victim, this.now);
    learning.ghosts.survey(learning.round, this.now);
    return victim;
  }

  private leastWorth({ model, round }: Learning): RankedEntry {
    const { entries, slots, worths, now } = this;
    const size = entries.length;
    for (let index = 0; index < slots.length; index++) {
      const isSample = index >= RUNNERS_UP;
      if (isSample) this.hand = this.hand + 1 < size ? this.hand + 1 : 0;
      const slot = isSample ? this.hand : Math.min(slots[index]!, size - 1);
      const { uses, usedAt } = entries[slot]!;
      if (isSample) model.waiting[cellOf(uses, usedAt, now)]! += size / (SAMPLES * round);
      const worth = model.worthOf(uses, ageOf(usedAt, now));
      if (index > RUNNERS_UP && worth >= worths[RUNNERS_UP]!) continue;
      let place = Math.min(index, RUNNERS_UP);
      for (; place > 0 && worths[place - 1]! > worth; place--) {
        worths[place] = worths[place - 1]!;
        slots[place] = slots[place - 1]!;
      }
      worths[place] = worth;
      slots[place] = slot;
    }
    const victim = entries[slots[0]!]!;
    for (let place = 0; place < RUNNERS_UP; place++) slots[place] = slots[place + 1]!;
    return victim;
  }

  /** The first eviction shows how many entries fit, which under `localMaxBytes` is fewer than the limit. */
  private startLearning(): Learning {
    const size = this.entries.length;
    const model = new ReuseModel();
    const round = Math.max(MIN_ROUND, Math.ceil(size / SAMPLES));
    for (const { uses, usedAt } of this.entries) model.waiting[cellOf(uses, usedAt, this.now)]!++;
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

  private unlink(entry: RankedEntry): void {
    const last = this.entries.pop()!;
    if (last !== entry) this.entries[(last.slot = entry.slot)] = last;
  }
}
