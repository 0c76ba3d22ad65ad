import type { Key } from '../../keys/key.js';
import type { Entry } from '../entry.js';
import type { EvictionPolicy } from './eviction-policy.js';

/** Keeps no order, for a tier without bounds. */
export class NonePolicy implements EvictionPolicy {
  add(key: Key): Entry {
    return { key, held: undefined, expiresAt: Infinity, extras: undefined };
  }

  store(entry: Entry, held: unknown): void {
    entry.held = held;
  }

  read(entry: Entry): unknown {
    return entry.held;
  }

  remove(): void {}

  evict(): never {
    throw new Error('An unbounded tier is never full.');
  }
}
