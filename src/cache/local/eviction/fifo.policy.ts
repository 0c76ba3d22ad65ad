import type { Key } from '../../keys/key.js';
import type { Entry } from '../entry.js';
import type { EvictionPolicy } from './eviction-policy.js';

export class LinkedEntry implements Entry {
  held: unknown;
  expiresAt = Infinity;
  extras: Entry['extras'];
  older: LinkedEntry = this;
  newer: LinkedEntry = this;

  constructor(readonly key: Key) {}
}

/** Evicts in order of arrival. Storing a key again keeps its place. */
export class FifoPolicy implements EvictionPolicy<LinkedEntry> {
  /** Joins the two ends of a ring: the oldest entry is `newer` than it, and the newest is `older`. */
  private readonly ends = new LinkedEntry('');

  add(key: Key): LinkedEntry {
    return this.append(new LinkedEntry(key));
  }

  store(entry: LinkedEntry, held: unknown): void {
    entry.held = held;
  }

  read(entry: LinkedEntry): unknown {
    return entry.held;
  }

  remove(entry: LinkedEntry): void {
    this.unlink(entry);
  }

  evict(): LinkedEntry {
    const oldest = this.ends.newer;
    this.remove(oldest);
    return oldest;
  }

  protected unlink(entry: LinkedEntry): LinkedEntry {
    entry.older.newer = entry.newer;
    entry.newer.older = entry.older;
    return entry;
  }

  protected append(entry: LinkedEntry): LinkedEntry {
    const { ends } = this;
    entry.older = ends.older;
    entry.newer = ends;
    return (ends.older = ends.older.newer = entry);
  }
}
