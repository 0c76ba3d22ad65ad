import type { Key } from '../keys/key.js';

/** Stands for no value, since `undefined` can be cached. */
export const MISS = Symbol('miss');

/** What only some entries need, kept apart so that the others stay small. */
export interface Extras {
  /** When the entry stops being fresh, however often it is read. */
  readonly freshUntil: number;
  /** When it stops being of use as a stale fallback. */
  readonly staleUntil: number;
  readonly bytes: number;
  readonly tags: readonly Key[] | undefined;
  /** The moment at which `tags` were last known to stand. */
  checkedAt: number;
}

/** One entry of a local tier. Each eviction policy adds the fields that it needs. */
export interface Entry {
  readonly key: Key;
  held: unknown;
  expiresAt: number;
  extras: Extras | undefined;
}
