import type { Key } from '../keys/key.js';
import type { Tracking } from './entry-format.js';

const MOST_ENTRIES = 10_000;
const MOST_KEYS = 200_000;

/** What the last lookup of a key had to check. */
export interface KnownEntry {
  readonly tags: readonly Key[] | undefined;
  readonly tracking: Tracking | undefined;
  /** When its stamps were last renewed, by this process's count of writes and by the clock. */
  renewedAt: { readonly moment: number; readonly time: number };
}

const weightOf = ({ tags, tracking }: KnownEntry): number =>
  (tags?.length ?? 0) +
  (tracking?.dependencies.reduce((sum, [, , keys]) => sum + (keys?.length ?? 1), 0) ?? 0);

/** Lets a lookup send its checks along with its read. The oldest rows make room. */
export class KnownEntries {
  private readonly rows = new Map<Key, KnownEntry>();
  private weight = 0;
  /** Some row has had to make room. */
  hasOverflowed = false;

  get(key: Key): KnownEntry | undefined {
    return this.rows.size === 0 ? undefined : this.rows.get(key);
  }

  set(key: Key, row: KnownEntry): void {
    this.delete(key);
    this.rows.set(key, row);
    this.weight += weightOf(row);
    if (this.rows.size <= MOST_ENTRIES && this.weight <= MOST_KEYS) return;
    this.hasOverflowed = true;
    // A tenth goes at once, since finding the oldest row of a `Map` again and again takes ever longer.
    for (const oldest of this.rows.keys()) {
      if (this.rows.size <= 0.9 * MOST_ENTRIES && this.weight <= 0.9 * MOST_KEYS) break;
      this.delete(oldest);
    }
  }

  delete(key: Key): void {
    const row = this.get(key);
    if (!row) return;
    this.rows.delete(key);
    this.weight -= weightOf(row);
  }
}
