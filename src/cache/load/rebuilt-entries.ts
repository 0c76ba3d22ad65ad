import { performance } from 'node:perf_hooks';
import type { Key } from '../keys/key.js';
import type { Storage } from '../storage/storage.js';
import { moment } from '../storage/write-log.js';

/** How far apart the parts of one write are taken to be, at most. */
const LONGEST_GAP = 1000;
const MOST_LOADS = 1000;

/**
 * Lets this process run beside the first release, which sends the parts of a write one by one. An entry that was
 * rebuilt between two of its broadcasts may rest on what the second one names, so it is removed again.
 */
export class RebuiltEntries {
  private readonly loadedAt = new Map<Key, number>();
  /** The moments just before the first part of this period and of the one before, each `LONGEST_GAP` long. */
  private since = 0;
  private periodMoment = 0;
  private periodStart = -Infinity;

  constructor(private readonly storage: Storage) {}

  note(key: Key, now: number): void {
    const { loadedAt } = this;
    loadedAt.delete(key);
    loadedAt.set(key, now);
    if (loadedAt.size > MOST_LOADS) loadedAt.delete(loadedAt.keys().next().value as Key);
  }

  /** Called just before the part is applied. */
  heardPart(readsCopies: boolean): void {
    const { storage, loadedAt } = this;
    const now = performance.now();
    if (now - this.periodStart > LONGEST_GAP) {
      this.since = now - this.periodStart > 2 * LONGEST_GAP ? moment() : this.periodMoment;
      [this.periodStart, this.periodMoment] = [now, moment()];
    }
    for (const [key, time] of loadedAt) {
      const isRecent = readsCopies && now - time < LONGEST_GAP;
      const mayBeNamed =
        storage.log.changed(key, this.since) ||
        (storage.config.tagged && !storage.tagLog.isQuietSince(this.since));
      if (isRecent && !mayBeNamed) continue;
      loadedAt.delete(key);
      if (isRecent) void storage.remove(key);
    }
  }
}
