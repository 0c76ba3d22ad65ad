import type { Key } from '../../keys/key.js';
import { ageOf, cellOf, MAX_USES, ONE_USE } from './reuse-cells.js';
import type { ReuseModel } from './reuse-model.js';

/** A ghost is two words: a fingerprint with the key's `uses` in its low bits, and `usedAt`. Four make a set. */
const SET_WORDS = 8;
const SETS_PER_SURVEY = 2;

export interface Usage {
  readonly uses: number;
  readonly usedAt: number;
}

function hashOf(key: Key): number {
  let hash = typeof key === 'number' ? key : key.length;
  if (typeof key === 'string') {
    for (let index = 0; index < key.length; index++)
      hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** Never zero, which marks an empty place. */
const fingerprintOf = (hash: number): number => Math.imul(hash, 0x9e3779b1) & ~MAX_USES || MAX_USES + 1;

/** The usage of evicted keys, so that one that returns keeps its class, and the model sees late reuses. */
export class GhostTable {
  private readonly words: Int32Array;
  private hand = 0;

  constructor(
    private readonly sets: number,
    private readonly model: ReuseModel,
  ) {
    this.words = new Int32Array(sets * SET_WORDS);
  }

  /** Takes out the key's ghost, if it has one. */
  recall(key: Key): Usage | undefined {
    const { words } = this;
    const hash = hashOf(key);
    const fingerprint = fingerprintOf(hash);
    for (let at = this.setOf(hash), end = at + SET_WORDS; at < end; at += 2) {
      if ((words[at]! & ~MAX_USES) !== fingerprint) continue;
      const usage = { uses: words[at]! & MAX_USES, usedAt: words[at + 1]! };
      words[at] = 0;
      return usage;
    }
    return undefined;
  }

  /** In a full set, replaces the ghost with the fewest uses for its age. */
  remember(key: Key, uses: number, usedAt: number, now: number): void {
    const { words } = this;
    const hash = hashOf(key);
    let place = 0;
    let worst = -1;
    for (let at = this.setOf(hash), end = at + SET_WORDS; at < end && worst < Infinity; at += 2) {
      const staleness =
        words[at] === 0 ? Infinity : ageOf(words[at + 1]!, now) / (ONE_USE / 2 + (words[at]! & MAX_USES));
      if (staleness <= worst) continue;
      worst = staleness;
      place = at;
    }
    if (words[place] !== 0) this.model.lost[this.cellAt(place, now)]!++;
    words[place] = fingerprintOf(hash) | uses;
    words[place + 1] = usedAt;
  }

  /** Counts a few waiting ghosts. The `surveys` of each round cover the same sets, which stand for all. */
  survey(surveys: number, now: number): void {
    const covered = SETS_PER_SURVEY * surveys;
    const end = SET_WORDS * Math.min(covered, this.sets);
    const weight = this.sets / covered;
    for (let step = 0; step < SETS_PER_SURVEY * SET_WORDS; step += 2) {
      if (this.words[this.hand] !== 0) this.model.waiting[this.cellAt(this.hand, now)]! += weight;
      this.hand = this.hand + 2 === end ? 0 : this.hand + 2;
    }
  }

  private setOf(hash: number): number {
    return ((hash >>> 1) % this.sets) * SET_WORDS;
  }

  private cellAt(at: number, now: number): number {
    return cellOf(this.words[at]! & MAX_USES, this.words[at + 1]!, now);
  }
}
